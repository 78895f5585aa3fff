# Version 1 of the format. Every later release must read this file to the same problem.
version: 1
robot: mobile-panda
start: {base: [-1, 0.25, 0.5]}
fixed:
  table:
    parts:
      - {box: [0.6, 1.0, 0.04]}
      - {cylinder: {radius: 0.05, height: 0.66}, at: [0, 0, -0.35]}
    at: [0.5, 0, 0.68]
    yaw: pi/2
movable:
  café crème: {cylinder: {radius: 0.03, height: 0.1}, at: [0.25, 0.1, 0.75], grasps: around}
  base: &cube {box: [0.05, 0.05, 0.05..0.06], on: table, at: [0.7..0.8, -0.1], color: [0, 0.5, 1]}
  lid: {<<: *cube, on: base, at: anywhere, yaw: -0.5..0.5, grasps: [+z, -x], regions: [tray]}
regions:
  tray: {surface: table, size: [0.2, 0.1], at: [0.5, -0.15]}
goal:
  café crème: tray
  holding: base
hints:
  - {do: [place, lid], before: [pick, base]}
given_poses:
  - {body: lid, region: tray, at: [0.5, -0.15, 0.725], yaw: 1}
pddl:
  goal: [(On lid tray)]
