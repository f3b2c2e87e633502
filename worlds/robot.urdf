<?xml version="1.0"?>
<!-- How RViz draws the robot of hall.sdf. -->
<robot name="robot">
  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.11"/><geometry><cylinder radius="0.25" length="0.14"/></geometry>
      <material name="orange"><color rgba="0.9 0.55 0.1 1"/></material>
    </visual>
  </link>
</robot>
