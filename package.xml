<?xml version="1.0"?>
<package format="3">
  <name>msbp_ros</name>
  <version>0.1.0</version>
  <description>Real-time tracking of things made of linked parts, by belief propagation</description>
  <maintainer email="maintainers@example.org">The msbp_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
