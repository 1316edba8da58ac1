<?xml version="1.0"?>
<!-- Written by tools/build_assets.py. -->
<robot name="ur5e">
  <link name="base">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_base.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <collision name="base">
      <origin xyz="0 0 0.05125" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.077" length="0.0825" />
      </geometry>
    </collision>
    <collision name="cable_outlet">
      <origin xyz="0 0.0825 0.006" rpy="-1.570796327 -1.570796327 0" />
      <geometry>
        <capsule radius="0.012" length="0.045" />
      </geometry>
    </collision>
  </link>
  <link name="shoulder_link">
    <visual>
      <origin xyz="0 0 0.1625" rpy="1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_shoulder.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 -0.010738 0.164602" />
      <mass value="3.761" />
      <inertia ixx="0.008832065" ixy="0" ixz="0" iyy="0.008388754" iyz="-8.4897e-05" izz="0.006591729" />
    </inertial>
    <collision name="shoulder">
      <origin xyz="0 0 0.1555" rpy="0 0 -1.570796327" />
      <geometry>
        <capsule radius="0.064" length="0.106" />
      </geometry>
    </collision>
  </link>
  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base" />
    <child link="shoulder_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="150" velocity="3.141592654" />
  </joint>
  <link name="upper_arm_link">
    <visual>
      <origin xyz="-0.425 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_upper_arm.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="-0.211739 0 0.139319" />
      <mass value="8.058" />
      <inertia ixx="0.014711128" ixy="0" ixz="0.000432112" iyy="0.266025195" iyz="0" izz="0.262322031" />
    </inertial>
    <collision name="upper_arm_root">
      <origin xyz="0 0 0.092" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.064" length="0.184" />
      </geometry>
    </collision>
    <collision name="upper_arm">
      <origin xyz="-0.23 0 0.138" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.06" length="0.39" />
      </geometry>
    </collision>
    <collision name="elbow">
      <origin xyz="-0.425 0 0.0955" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.064" length="0.177" />
      </geometry>
    </collision>
  </link>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link" />
    <child link="upper_arm_link" />
    <origin xyz="0 0 0.1625" rpy="1.570796327 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="150" velocity="3.141592654" />
  </joint>
  <link name="forearm_link">
    <visual>
      <origin xyz="-0.3922 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_forearm.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="-0.164509 0 0.01198" />
      <mass value="2.846" />
      <inertia ixx="0.00328077" ixy="0" ixz="-0.001205064" iyy="0.071772399" iyz="0" izz="0.071133622" />
    </inertial>
    <collision name="forearm_root">
      <origin xyz="-0.0575 0 0.007" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.052" length="0.035" />
      </geometry>
    </collision>
    <collision name="forearm">
      <origin xyz="-0.2161 0 0.007" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.043" length="0.3522" />
      </geometry>
    </collision>
    <collision name="wrist_1">
      <origin xyz="-0.3922 0 0.05215" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.042" length="0.1623" />
      </geometry>
    </collision>
  </link>
  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link" />
    <child link="forearm_link" />
    <origin xyz="-0.425 0 0" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-3.141592654" upper="3.141592654" effort="150" velocity="3.141592654" />
  </joint>
  <link name="wrist_1_link">
    <visual>
      <origin xyz="0 0 0.1333" rpy="1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_wrist_1.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0.000406 0.122853" />
      <mass value="1.37" />
      <inertia ixx="0.00176087" ixy="0" ixz="0" iyy="0.001216227" iyz="-5.806e-06" izz="0.00149749" />
    </inertial>
    <collision name="wrist_2">
      <origin xyz="0 -0.03185 0.1333" rpy="1.570796327 0 0" />
      <geometry>
        <capsule radius="0.042" length="0.1357" />
      </geometry>
    </collision>
  </link>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link" />
    <child link="wrist_1_link" />
    <origin xyz="-0.3922 0 0" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="28" velocity="3.141592654" />
  </joint>
  <link name="wrist_2_link">
    <visual>
      <origin xyz="0 0 0.0997" rpy="-1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_wrist_2.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0.004203 0.093368" />
      <mass value="1.3" />
      <inertia ixx="0.001808601" ixy="0" ixz="0" iyy="0.000993958" iyz="-3.4597e-05" izz="0.001722523" />
    </inertial>
    <collision name="wrist_3">
      <origin xyz="0 0.0193 0.0997" rpy="-1.570796327 0 0" />
      <geometry>
        <capsule radius="0.045" length="0.1106" />
      </geometry>
    </collision>
  </link>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link" />
    <child link="wrist_2_link" />
    <origin xyz="0 0 0.1333" rpy="1.570796327 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="28" velocity="3.141592654" />
  </joint>
  <link name="wrist_3_link">
    <visual>
      <origin xyz="0 0 0.0996" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5e_wrist_3.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0 0.081584" />
      <mass value="0.365" />
      <inertia ixx="0.00014872" ixy="0" ixz="0" iyy="0.00014872" iyz="0" izz="0.000231482" />
    </inertial>
  </link>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link" />
    <child link="wrist_3_link" />
    <origin xyz="0 0 0.0997" rpy="-1.570796327 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="28" velocity="3.141592654" />
  </joint>
  <link name="flange">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <joint name="flange_joint" type="fixed">
    <parent link="wrist_3_link" />
    <child link="flange" />
    <origin xyz="0 0 0.0996" rpy="0 0 0" />
  </joint>
  <link name="handpiece">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/handpiece_with_camera.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0.014488 0 -0.130243" />
      <mass value="0.6" />
      <inertia ixx="0.000954534" ixy="0" ixz="2.442e-05" iyy="0.00132073" iyz="0" izz="0.000513642" />
    </inertial>
    <collision name="mount">
      <origin xyz="0 0 -0.182" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.035" length="0.006" />
      </geometry>
    </collision>
    <collision name="bracket">
      <origin xyz="0.037001296 0 -0.147498504" rpy="0 1.431707506 0" />
      <geometry>
        <capsule radius="0.021" length="0.05049019" />
      </geometry>
    </collision>
    <collision name="camera">
      <origin xyz="0.057380589 0 -0.13119979" rpy="-1.570796327 -1.570796327 0" />
      <geometry>
        <capsule radius="0.025" length="0.028" />
      </geometry>
    </collision>
    <collision name="barrel">
      <origin xyz="0 0 -0.12025" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.0165" length="0.0895" />
      </geometry>
    </collision>
    <collision name="taper">
      <origin xyz="0 0 -0.06375" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.0125" length="0.0125" />
      </geometry>
    </collision>
    <collision name="nozzle">
      <origin xyz="0 0 -0.027805" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.0086" length="0.04439" />
      </geometry>
    </collision>
  </link>
  <joint name="handpiece_joint" type="fixed">
    <parent link="flange" />
    <child link="handpiece" />
    <origin xyz="0 0 0.18" rpy="0 0 0" />
  </joint>
</robot>
