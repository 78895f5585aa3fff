# A tower is built again on the mat, upside down. Each seed draws where it is and how tall.
version: 1
robot: panda

fixed:
  desk: {box: [0.5, 0.9, 0.04], at: [0.5, 0, -0.02]}

movable:
  red: &block
    box: [0.05, 0.05, 0.04..0.06]
    on: desk
    at: [0.4..0.6, -0.3..-0.1]
    yaw: -pi..pi
    grasps: [+z]
  blue: {box: [0.05, 0.05, 0.04..0.06], on: red, yaw: -pi..pi, grasps: [+z]}
  yellow: {box: [0.05, 0.05, 0.04..0.06], on: blue, yaw: -pi..pi, grasps: [+z]}
  spare: {<<: *block, at: anywhere}

regions:
  mat: {surface: desk, size: [0.15, 0.15], at: [0.5, 0.2..0.3]}

goal:
  yellow: mat
  blue: yellow
  red: blue
