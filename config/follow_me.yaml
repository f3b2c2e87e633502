# Nav2's parameters for following `person`, and for keeping clear of `people_cloud`.
# follow_me.launch.py follower:=true reads the first three. Copy any of them into the robot's own Nav2 file.
# Topics are relative, so they follow the namespace that Nav2 and the tracker share.
/**/following_server:
  ros__parameters:
    base_frame: base_link
    fixed_frame: odom
    # From the robot's base to the hips. A level camera needs about this to keep somebody in view.
    desired_distance: 1.5
    # `person` is silent while somebody is in between. After this long the robot turns away to search.
    detection_timeout: 5.0
    # The server counts its searches over a goal's whole life, and gives up after these.
    max_retries: 1000
    # Face the person, whichever way they face.
    skip_orientation: true
    search_by_rotating: true
    # The poses are filtered already.
    filter_coef: 0.5
    controller:
      # Raise this towards a walk's 1.2 m/s only on a robot that can stop in time.
      v_linear_max: 0.5
      # Nav2's 0.25 drives at full speed or not at all, which jerks behind somebody slow.
      slowdown_radius: 0.6

# A collision monitor between the following server, which checks no obstacle, and the wheels. The launch file gives
# it the server's frames and type of velocity. Its zones are circles, since distros differ in how a polygon is written.
/**/following_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_following
    cmd_vel_out_topic: cmd_vel
    state_topic: following_monitor_state
    transform_tolerance: 0.2
    source_timeout: 1.0
    polygons: [people_stop, footprint]
    # Half a metre around the footprint. Humble has no sources_names, and stops for a wall this near too.
    people_stop:
      type: circle
      action_type: stop
      radius: 0.8
      sources_names: [people]
    # Set this to the robot's radius.
    footprint:
      type: circle
      action_type: approach
      radius: 0.3
      time_before_collision: 1.5
    observation_sources: [people, scan]
    people:
      type: pointcloud
      topic: people_cloud
      min_height: 0.05
      max_height: 2.0
    scan:
      type: scan
      topic: scan
      # A robot may have no laser. scan_topic:= makes it one that must not fall silent.
      source_timeout: 0.0

/**/following_manager:
  ros__parameters:
    autostart: true
    node_names: [following_monitor, following_server]

/**/collision_monitor:
  ros__parameters:
    observation_sources: [scan, people]
    people:
      type: pointcloud
      topic: people_cloud
      min_height: 0.05
      max_height: 2.0

# People have a flat layer of their own, which is wiped and marked anew at each update.
# In a voxel layer, a laser would never clear what was marked above its own height.
/**/local_costmap:
  ros__parameters:
    plugins: [voxel_layer, people_layer, inflation_layer]
    people_layer:
      plugin: nav2_costmap_2d::ObstacleLayer
      observation_sources: people clearing
      # Ranges count from sensor_frame. Without it they would from the cloud's frame, which after fusion is the map's.
      people:
        data_type: PointCloud2
        topic: people_cloud
        sensor_frame: base_link
        marking: true
        clearing: false
        max_obstacle_height: 2.0
        obstacle_max_range: 4.0
      clearing:
        data_type: PointCloud2
        topic: people_clearing
        sensor_frame: base_link
        marking: false
        clearing: true
        # Its points lie on the horizon, at any height.
        min_obstacle_height: -100000.0
        max_obstacle_height: 100000.0
        raytrace_max_range: 5.0
