<?xml version="1.0"?>
<!-- A holonomic base. The arm stands 0.6 m up, from where a Panda cannot reach the floor. -->
<robot name="mobile">
  <link name="base_origin">
    <inertial>
      <mass value="1"/>
      <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="base_x_slide">
    <inertial>
      <mass value="1"/>
      <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="base_y_slide">
    <inertial>
      <mass value="1"/>
      <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="base_link">
    <inertial>
      <mass value="1"/>
      <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="-0.04 0 0.09"/>
      <geometry><box size="0.44 0.4 0.16"/></geometry>
      <material name="chassis"><color rgba="0.2 0.22 0.26 1"/></material>
    </visual>
    <visual>
      <origin xyz="-0.04 0 0.385"/>
      <geometry><box size="0.25 0.21 0.43"/></geometry>
      <material name="column"><color rgba="0.88 0.89 0.91 1"/></material>
    </visual>
    <collision>
      <origin xyz="-0.04 0 0.09"/>
      <geometry><box size="0.44 0.4 0.16"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.04 0 0.385"/>
      <geometry><box size="0.25 0.21 0.43"/></geometry>
    </collision>
  </link>
  <joint name="base_x" type="prismatic">
    <parent link="base_origin"/>
    <child link="base_x_slide"/>
    <axis xyz="1 0 0"/>
    <limit lower="-20" upper="20" effort="500" velocity="1"/>
  </joint>
  <joint name="base_y" type="prismatic">
    <parent link="base_x_slide"/>
    <child link="base_y_slide"/>
    <axis xyz="0 1 0"/>
    <limit lower="-20" upper="20" effort="500" velocity="1"/>
  </joint>
  <joint name="base_yaw" type="revolute">
    <parent link="base_y_slide"/>
    <child link="base_link"/>
    <axis xyz="0 0 1"/>
    <limit lower="-9.4248" upper="9.4248" effort="500" velocity="1"/>
  </joint>
  <joint name="base_mount" type="fixed">
    <parent link="base_link"/>
    <origin xyz="0 0 0.6"/>
  </joint>
</robot>
