# A simulated building site, with a rig for each type. Resistances that it leaves out come from the standards' tables.
site: demo-building
name: 模拟住宅区（螺杆桩、夯扩桩、扩径桩、扩底抗拔桩） · Simulated housing, four types of pile
time_zone: Asia/Shanghai
borehole:
  collar_elevation_m: 4
  water_depth_m: 3
  layers:
    - {name: 素填土, soil: fill, bottom_depth_m: 2, unit_weight_kn_m3: 18, uplift_factor: 0.7}
    - {name: 粉质黏土, soil: clay, bottom_depth_m: 10, unit_weight_kn_m3: 19, liquidity_index: 0.6}
    - {name: 细砂, soil: fine_sand, bottom_depth_m: 24, unit_weight_kn_m3: 19.8, spt_n: 24, qpk_kpa: 3600}
    - {name: 硬塑黏土, soil: clay, bottom_depth_m: 42, unit_weight_kn_m3: 19.6, liquidity_index: 0.2}
piles:
  screw: &screw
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
  belled_screw:
    <<: *screw
    elements: [{id: B, kind: bell, diameter_m: 0.7, height_m: 1.2}]
    required_capacity_kn: 1380
  rammed:
    type: rammed
    top_depth_m: 1
    tip_depth_m: 13
    diameter_m: 0.45
    casing_inner_diameter_m: 0.42
    rammings: [{fill_height_m: 2.4, lift_height_m: 0.2}, {fill_height_m: 2.4, lift_height_m: 0.8}]
    max_ten_blow_set_cm: 5
    concrete_grade: C35
    cap_embedment_mm: 50
    seismic_intensity: 7
    reinforcement:
      {bars: 8, bar_diameter_mm: 16, steel: HRB400, cage_length_m: 11.8, cover_mm: 50, anchorage_mm: 560, spiral_diameter_mm: 6,
       spiral_spacing_mm: 250, top_spiral_spacing_mm: 100, top_spiral_length_m: 2.25, stiffener_diameter_mm: 12, stiffener_spacing_m: 2}
    required_capacity_kn: 1950
    basic_load_kn: 2600
  reamed:
    type: reamed
    top_depth_m: 1
    tip_depth_m: 30
    diameter_m: 0.7
    delta1: 1.2
    machine_reach_m: 1.7
    elements:
      - {id: E1, kind: body, depth_m: 17, diameter_m: 1.4, height_m: 2, straight_height_m: 0.35, rise_m: 0.22}
      - {id: B, kind: bell, diameter_m: 1.4, height_m: 1.8, straight_height_m: 0.35, rise_m: 0.22}
    concrete_grade: C35
    reinforcement: {bars: 10, bar_diameter_mm: 16, steel: HRB400, cage_length_m: 29, cover_mm: 50, spiral_diameter_mm: 8, spiral_spacing_mm: 200}
    required_capacity_kn: 2400
    basic_load_kn: 3240
  uplift:
    type: belled_uplift
    top_depth_m: 1
    tip_depth_m: 28
    diameter_m: 0.6
    influence_ratio: 12
    machine_reach_m: 1.5
    elements: [{id: B, kind: bell, diameter_m: 1.15, height_m: 1.5, straight_height_m: 0.3, rise_m: 0.18}]
    concrete_grade: C35
    reinforcement: {bars: 14, bar_diameter_mm: 25, steel: HRB400, cage_length_m: 27, cover_mm: 50, spiral_diameter_mm: 8, spiral_spacing_mm: 200}
    required_uplift_kn: 1350
    basic_uplift_kn: 1830
rows:
  - {name: S1, pile: screw, x_m: 0, count: 3, across: 3, spacing_m: 2.4}
  - {name: S2, pile: belled_screw, x_m: 0, y_m: 4, count: 3, across: 3, spacing_m: 2.4}
  - {name: H, pile: rammed, x_m: 12, count: 6, across: 3, spacing_m: 4}
  - {name: K, pile: reamed, x_m: 0, y_m: 12, count: 6, across: 3, spacing_m: 3}
  - {name: U, pile: uplift, x_m: 12, y_m: 12, count: 6, across: 3, spacing_m: 4}
rigs:
  - {id: sim-screw, rows: [S1, S2], done: 1, began_s: 600, faults: [weak_tip, null, fast_withdrawal, null, slipping_thread]}
  - {id: sim-rammed, rows: [H], done: 1, began_s: 260, faults: [small_head, null, soft_base, null, thin_shaft]}
  - {id: sim-reamed, rows: [K], done: 2, began_s: 60, faults: [small_body, null, soft_lens, null]}
  - {id: sim-uplift, rows: [U], done: 2, began_s: 110, faults: [small_body, null, worn_blades, null]}
