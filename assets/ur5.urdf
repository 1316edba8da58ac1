<?xml version="1.0"?>
<!-- Written by tools/build_assets.py. -->
<robot name="ur5">
  <link name="base">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_base.obj" />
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
      <origin xyz="0 0 0.0145795" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.0757" length="0.009159" />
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
      <origin xyz="0 0 0.089159" rpy="1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_shoulder.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 -0.010738 0.091261" />
      <mass value="3.7" />
      <inertia ixx="0.008688817" ixy="0" ixz="0" iyy="0.008252696" iyz="-8.352e-05" izz="0.006484817" />
    </inertial>
    <collision name="shoulder">
      <origin xyz="0 0 0.082159" rpy="0 0 -1.570796327" />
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
        <mesh filename="meshes/ur5_upper_arm.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="-0.212557 0 0.137441" />
      <mass value="8.393" />
      <inertia ixx="0.015193754" ixy="0" ixz="-3.35e-05" iyy="0.276507355" iyz="0" izz="0.272769572" />
    </inertial>
    <collision name="upper_arm_root">
      <origin xyz="0 0 0.090925" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.064" length="0.18185" />
      </geometry>
    </collision>
    <collision name="upper_arm">
      <origin xyz="-0.23 0 0.13585" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.06" length="0.39" />
      </geometry>
    </collision>
    <collision name="elbow">
      <origin xyz="-0.425 0 0.099" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.064" length="0.1657" />
      </geometry>
    </collision>
  </link>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link" />
    <child link="upper_arm_link" />
    <origin xyz="0 0 0.089159" rpy="1.570796327 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="150" velocity="3.141592654" />
  </joint>
  <link name="forearm_link">
    <visual>
      <origin xyz="-0.39225 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_forearm.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="-0.165001 0 0.017887" />
      <mass value="2.33" />
      <inertia ixx="0.002337626" ixy="0" ixz="-0.000989312" iyy="0.056577892" iyz="0" izz="0.056359716" />
    </inertial>
    <collision name="forearm_root">
      <origin xyz="-0.0575 0 0.01615" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.052" length="0.035" />
      </geometry>
    </collision>
    <collision name="forearm">
      <origin xyz="-0.216125 0 0.01615" rpy="0 -1.570796327 0" />
      <geometry>
        <capsule radius="0.043" length="0.35225" />
      </geometry>
    </collision>
    <collision name="wrist_1">
      <origin xyz="-0.39225 0 0.04465" rpy="0 0 0" />
      <geometry>
        <capsule radius="0.042" length="0.129" />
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
      <origin xyz="0 0 0.10915" rpy="1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_wrist_1.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0.001352 0.103" />
      <mass value="1.219" />
      <inertia ixx="0.001399067" ixy="0" ixz="0" iyy="0.000904592" iyz="-1.0138e-05" izz="0.001344393" />
    </inertial>
    <collision name="wrist_2">
      <origin xyz="0 -0.029325 0.10915" rpy="1.570796327 0 0" />
      <geometry>
        <capsule radius="0.042" length="0.13065" />
      </geometry>
    </collision>
  </link>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link" />
    <child link="wrist_1_link" />
    <origin xyz="-0.39225 0 0" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="28" velocity="3.141592654" />
  </joint>
  <link name="wrist_2_link">
    <visual>
      <origin xyz="0 0 0.09465" rpy="-1.570796327 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_wrist_2.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 -0.002057 0.08821" />
      <mass value="1.219" />
      <inertia ixx="0.001371208" ixy="0" ixz="0" iyy="0.000911067" iyz="1.6146e-05" izz="0.001309641" />
    </inertial>
    <collision name="wrist_3">
      <origin xyz="0 0.01065 0.09465" rpy="-1.570796327 0 0" />
      <geometry>
        <capsule radius="0.045" length="0.0933" />
      </geometry>
    </collision>
  </link>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link" />
    <child link="wrist_2_link" />
    <origin xyz="0 0 0.10915" rpy="1.570796327 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.283185307" upper="6.283185307" effort="28" velocity="3.141592654" />
  </joint>
  <link name="wrist_3_link">
    <visual>
      <origin xyz="0 0 0.0823" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/ur5_wrist_3.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0 0.064284" />
      <mass value="0.1879" />
      <inertia ixx="7.656e-05" ixy="0" ixz="0" iyy="7.656e-05" iyz="0" izz="0.000119165" />
    </inertial>
  </link>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link" />
    <child link="wrist_3_link" />
    <origin xyz="0 0 0.09465" rpy="-1.570796327 0 0" />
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
    <origin xyz="0 0 0.0823" rpy="0 0 0" />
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
