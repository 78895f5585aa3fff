<?xml version="1.0"?>
<!-- A UR10 of cylinders, from the published link lengths, with a suction tool.
     Each joint has one full turn of the real arm's two, which reaches all the same poses. -->
<robot name="ur10">
  <material name="blue"><color rgba="0.45 0.66 0.82 1"/></material>
  <material name="metal"><color rgba="0.8 0.81 0.83 1"/></material>
  <material name="dark"><color rgba="0.2 0.22 0.26 1"/></material>
  <link name="base_link">
    <inertial><mass value="4"/><inertia ixx="0.04" iyy="0.04" izz="0.04" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.02"/><geometry><cylinder radius="0.085" length="0.04"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0.02"/><geometry><cylinder radius="0.085" length="0.04"/></geometry></collision>
  </link>
  <link name="shoulder_link">
    <inertial><mass value="7.1"/><inertia ixx="0.071" iyy="0.071" izz="0.071" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0"/><geometry><cylinder radius="0.076" length="0.17"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.076" length="0.17"/></geometry></collision>
    <visual><origin xyz="0 0.05 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.076" length="0.1"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0.05 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.076" length="0.1"/></geometry></collision>
  </link>
  <link name="upper_arm_link">
    <inertial><mass value="12.7"/><inertia ixx="0.127" iyy="0.127" izz="0.127" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 -0.038 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.076" length="0.165"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 -0.038 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.076" length="0.165"/></geometry></collision>
    <visual><origin xyz="0 -0.045 0.306"/><geometry><cylinder radius="0.055" length="0.612"/></geometry><material name="metal"/></visual>
    <collision><origin xyz="0 -0.045 0.306"/><geometry><cylinder radius="0.055" length="0.612"/></geometry></collision>
    <visual><origin xyz="0 -0.045 0.612" rpy="1.570796 0 0"/><geometry><cylinder radius="0.06" length="0.135"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 -0.045 0.612" rpy="1.570796 0 0"/><geometry><cylinder radius="0.06" length="0.135"/></geometry></collision>
  </link>
  <link name="forearm_link">
    <inertial><mass value="4.27"/><inertia ixx="0.0427" iyy="0.0427" izz="0.0427" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0.004 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.06" length="0.11"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0.004 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.06" length="0.11"/></geometry></collision>
    <visual><origin xyz="0 0 0.28615"/><geometry><cylinder radius="0.043" length="0.5723"/></geometry><material name="metal"/></visual>
    <collision><origin xyz="0 0 0.28615"/><geometry><cylinder radius="0.043" length="0.5723"/></geometry></collision>
    <visual><origin xyz="0 0 0.5723" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.115"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0.5723" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.115"/></geometry></collision>
  </link>
  <link name="wrist_1_link">
    <inertial><mass value="2"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0.0864 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.057"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0.0864 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.057"/></geometry></collision>
    <visual><origin xyz="0 0.1149 0"/><geometry><cylinder radius="0.046" length="0.12"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0.1149 0"/><geometry><cylinder radius="0.046" length="0.12"/></geometry></collision>
  </link>
  <link name="wrist_2_link">
    <inertial><mass value="2"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.088"/><geometry><cylinder radius="0.046" length="0.055"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0.088"/><geometry><cylinder radius="0.046" length="0.055"/></geometry></collision>
    <visual><origin xyz="0 0 0.1157" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.12"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0.1157" rpy="1.570796 0 0"/><geometry><cylinder radius="0.046" length="0.12"/></geometry></collision>
  </link>
  <link name="wrist_3_link">
    <inertial><mass value="0.365"/><inertia ixx="0.00365" iyy="0.00365" izz="0.00365" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0.0762 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.044" length="0.032"/></geometry><material name="metal"/></visual>
    <collision><origin xyz="0 0.0762 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.044" length="0.032"/></geometry></collision>
  </link>
  <link name="suction_link">
    <inertial><mass value="0.8"/><inertia ixx="0.008" iyy="0.008" izz="0.008" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.055"/><geometry><box size="0.1 0.1 0.11"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0.055"/><geometry><box size="0.1 0.1 0.11"/></geometry></collision>
  </link>
  <link name="tool">
    <inertial><mass value="0.01"/><inertia ixx="0.0001" iyy="0.0001" izz="0.0001" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1273"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1416" upper="3.1416" effort="330" velocity="2.1"/>
  </joint>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0.220941 0" rpy="0 1.570796 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-4.7124" upper="1.5708" effort="330" velocity="2.1"/>
  </joint>
  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="0 -0.1719 0.612"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.1416" upper="3.1416" effort="330" velocity="2.1"/>
  </joint>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="0 0 0.5723" rpy="0 1.570796 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-4.7124" upper="1.5708" effort="330" velocity="2.1"/>
  </joint>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 0.1149 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1416" upper="3.1416" effort="330" velocity="2.1"/>
  </joint>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0 0.1157"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.1416" upper="3.1416" effort="330" velocity="2.1"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="suction_link"/>
    <origin xyz="0 0.0922 0" rpy="-1.570796 0 0"/>
  </joint>
  <joint name="tool_joint" type="fixed">
    <parent link="suction_link"/>
    <child link="tool"/>
    <origin xyz="0 0 0.11"/>
  </joint>
</robot>
