# A simulated site of screw piles. Its layers give no resistances, so the standard's tables are used.
site: demo-screw
name: 模拟住宅楼（螺杆桩） · Simulated housing, screw piles
time_zone: Asia/Shanghai
borehole:
  collar_elevation_m: 4
  water_depth_m: 3
  layers:
    - {name: 素填土, soil: fill, bottom_depth_m: 2, unit_weight_kn_m3: 18, uplift_factor: 0.7}
    - {name: 粉质黏土, soil: clay, bottom_depth_m: 10, unit_weight_kn_m3: 19, liquidity_index: 0.6}
    - {name: 细砂, soil: fine_sand, bottom_depth_m: 24, unit_weight_kn_m3: 19.8, spt_n: 24}
    - {name: 硬塑黏土, soil: clay, bottom_depth_m: 35, unit_weight_kn_m3: 19.6, liquidity_index: 0.2}
piles:
  plain: &plain
    type: screw
    top_depth_m: 1
    tip_depth_m: 16
    diameter_m: 0.5
    thread_top_depth_m: 6
    core_diameter_m: 0.46
    pitch_m: 0.4
    thread_tip_thickness_mm: 40
    thread_root_thickness_mm: 60
    termination: torque
    min_final_torque_knm: 180
    min_final_crowd_kn: 120
    concrete_grade: C30
    reinforcement: {bars: 8, bar_diameter_mm: 14, steel: HRB400, cage_length_m: 12, cover_mm: 50, spiral_diameter_mm: 6, spiral_spacing_mm: 200}
    required_capacity_kn: 1120
  belled:
    <<: *plain
    elements: [{id: B, kind: bell, diameter_m: 0.7, height_m: 1.2}]
    required_capacity_kn: 1380
rows:
  - {name: A, pile: plain, x_m: 0, count: 6, across: 3, spacing_m: 2.2}
  - {name: B, pile: belled, x_m: 10, count: 6, across: 3, spacing_m: 2.2}
rigs:
  - {id: sim-screw, rows: [A, B], done: 1, began_s: 660, faults: [weak_tip, null, fast_withdrawal, null, slipping_thread, necking]}
