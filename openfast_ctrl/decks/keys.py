"""Which deck key holds which figure of a `Turbine`. Decks are written and read through these."""

ELASTODYN = {
    "NumBl": "rotor.blades",
    "TipRad": "rotor.tip_radius",
    "HubRad": "rotor.hub_radius",
    "PreCone(*)": "rotor.precone_deg",
    "HubCM": "rotor.hub_centre_of_mass",
    "HubMass": "rotor.hub_mass",
    "HubIner": "rotor.hub_inertia",
    "OverHang": "nacelle.overhang",
    "ShftTilt": "nacelle.shaft_tilt_deg",
    "ShftGagL": "nacelle.shaft_gauge",
    "Twr2Shft": "nacelle.shaft_height",
    "NacMass": "nacelle.mass",
    "NacYIner": "nacelle.yaw_inertia",
    "YawBrMass": "nacelle.yaw_bearing_mass",
    "TowerHt": "tower.height",
    "TowerBsHt": "tower.base_height",
    "TwrNodes": "tower.elements",
    "TipMass(*)": "blade.tip_mass",
    "BldNodes": "blade.elements",
    "GenIner": "drivetrain.generator_inertia",
    "GBRatio": "drivetrain.gear_ratio",
    "DTTorSpr": "drivetrain.stiffness",
    "DTTorDmp": "drivetrain.damping",
}
BLADE = {
    "AdjBlMs": "blade.mass_factor",
    "AdjFlSt": "blade.flap_stiffness_factor",
    "AdjEdSt": "blade.edge_stiffness_factor",
}
TOWER = {
    "AdjTwMa": "tower.mass_factor",
    "AdjFASt": "tower.fore_aft_stiffness_factor",
    "AdjSSSt": "tower.side_side_stiffness_factor",
}
FREEDOMS = {
    "FlapDOF1": "flap1",
    "FlapDOF2": "flap2",
    "EdgeDOF": "edge",
    "DrTrDOF": "drivetrain",
    "TwFADOF1": "fore_aft1",
    "TwFADOF2": "fore_aft2",
    "TwSSDOF1": "side_side1",
    "TwSSDOF2": "side_side2",
}
# Each mode's keys: its shape, its damping in per cent, and its stiffness tuner.
FLAP_MODES = [(f"BldFl{n}Sh", f"BldFlDmp({n})", f"FlStTunr({n})") for n in (1, 2)]
EDGE_MODE = ("BldEdgSh", "BldEdDmp(1)", "")
FORE_AFT_MODES = [(f"TwFAM{n}Sh", f"TwrFADmp({n})", f"FAStTunr({n})") for n in (1, 2)]
SIDE_SIDE_MODES = [(f"TwSSM{n}Sh", f"TwrSSDmp({n})", f"SSStTunr({n})") for n in (1, 2)]
# What ServoDyn tells a Bladed-style library.
BLADED_CONSTANTS = (
    "NacYaw_North Ptch_SetPnt Ptch_Min Ptch_Max PtchRate_Min PtchRate_Max Gain_OM GenSpd_MinOM GenSpd_MaxOM "
    "GenSpd_Dem GenTrq_Dem GenPwr_Dem"
)
