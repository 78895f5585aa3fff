# A mobile robot takes a tin from a table to the lower level of a shelf.
version: 1
robot: mobile-panda
start: {base: [-0.3..0.3, -0.3..0.3, -pi..pi]}

fixed:
  table: {cylinder: {radius: 0.3, height: 0.6..0.75}, on: floor, at: [1.3, -0.8]}
  floor: {box: [4, 4, 0.02], at: [0.5, 0, -0.01], color: gainsboro}
  shelf:
    parts:
      - {box: [0.3, 0.7, 0.02], at: [0, 0, 0.1]}
      - {box: [0.3, 0.7, 0.02], at: [0, 0, 0.49]}
      - {box: [0.3, 0.02, 1], at: [0, -0.36, 0]}
      - {box: [0.3, 0.02, 1], at: [0, 0.36, 0]}
    at: [1.3, 0.8, 0.5]
    yaw: 0.2..0.6

movable:
  tin: {cylinder: {radius: 0.03, height: 0.14}, on: table, at: anywhere, grasps: around}

regions:
  lower: {surface: shelf, size: [0.2, 0.5], z: 0.61}

goal:
  tin: lower
