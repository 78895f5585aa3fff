# A jar goes into a crate. The jar's file is in millimetres, and its y axis points up.
version: 1
robot: panda

fixed:
  desk: {box: [0.6, 1.1, 0.04], at: [0.5, 0, -0.02]}
  crate: {mesh: crate.obj, on: desk, at: [0.5, 0.25], yaw: -0.3..0.3}

movable:
  jar: {mesh: jar.obj, scale: 1e-3, rpy: [pi/2, 0, -pi..pi], on: desk, at: [0.4..0.6, -0.25]}

goal:
  jar: crate
