"""The smaller files, each in the form that an old release read."""

import pytest

from openfast_ctrl.decks.upgrade.api import upgrade
from openfast_ctrl.errors import InputError

OLAF = """--- IntMethod=5 DTfvw=default FreeWakeStart=default FullCircStart=default
--- CircSolvingMethod=1 CircSolvConvCrit=default CircSolvRelaxation=default CircSolvMaxIter=default PrescribedCircFile="NA"
=== --- --- nNWPanel=30 WakeLength=4 FreeWakeLength=2 FWShedVorticity=False
--- DiffusionMethod=0 RegDeterMethod=0 RegFunction=3 WakeRegMethod=default WakeRegFactor=2 WingRegFactor=2
CoreSpreadEddyVisc=100 --- TwrShadowOnWake=False ShearModel=0
--- VelocityMethod=default TreeBranchFactor=1.2 PartPerSegment=1
=== --- WrVTk=0 nVTKBlades=default VTKCoord=1 VTK_fps=default ---"""

FURLING = " ".join(
    [
        "--- RFrlDOF=False TFrlDOF=True --- RotFurl=0 TailFurl=3 --- Yaw2Shft=0 ShftSkew=0",
        *(f"{point}{axis}n=0" for point in ("RFrlCM", "BoomCM") for axis in "xyz"),
        "TFinCMxn=8 TFinCMyn=0 TFinCMzn=1 TFinCPxn=8 TFinCPyn=0 TFinCPzn=1 TFinSkew=0 TFinTilt=0 TFinBank=0",
        "RFrlPntxn=0 RFrlPntyn=0 RFrlPntzn=0 RFrlSkew=0 RFrlTilt=90 TFrlPntxn=2 TFrlPntyn=0 TFrlPntzn=1",
        "TFrlSkew=0 TFrlTilt=90 --- RFrlMass=0 BoomMass=0 TFinMass=100 RFrlIner=0 TFrlIner=50",
        *(
            f"{hinge}{key}=0" if key != "---" else key
            for hinge in ("RFrl", "TFrl")
            for key in [
                "---",
                "Mod",
                "Spr",
                "Dmp",
                "CDmp",
                *(e + k for k in ("SP", "Spr", "DP", "Dmp") for e in ("US", "DS")),
            ]
        ),
    ]
)

TAIL_FIN = """--- TFinMod=1 TFinChord=1.5 TFinArea=2 TFinRefP_n=8,0,1 TFinAngles=0,0,0 TFinIndMod=0 --- TFinAFID=3 ---"""

BEAM = """--- Echo=False --- order_elem=5 --- BldFile="beam_blade.dat"
--- UsePitchAct=False PitchJ=200 PitchK=2e7 PitchC=5e5 --- SumPrint=False OutNd=1 OutList "RootMyr,PAngAct" END"""
BEAM_BLADE = "--- station_total=2 damp_type=1 --- mu (-) 1,1,1,1,1,1 --- " + " ".join(
    f"{place} " + "1,0,0,0,0,0 " * 12 for place in (0.0, 1.0)
)


@pytest.mark.openfast
def test_a_free_wake_a_furling_tail_and_its_fin_run(land, tmp_path, write, edit, read, run_openfast):
    for name, words in (("olaf", OLAF), ("furl", FURLING), ("fin", TAIL_FIN)):
        write(land.with_name(f"{name}.dat"), words)
    edit(land, TMax=0.1)
    edit(
        land.with_name("AeroDyn.dat"),
        WakeMod=3,
        OLAFInputFileName='"olaf.dat"',
        TFinAero=True,
        TFinFile='"fin.dat"',
    )
    edit(
        land.with_name("ElastoDyn.dat"), ("OutList", "OutList\nTailFurl"), Furling=True, FurlFile='"furl.dat"'
    )
    assert run_openfast(upgrade(land, tmp_path / "new").deck)["TailFurl"][0] == pytest.approx(3)
    wake = read(tmp_path / "new/olaf.dat")
    keys = ("nFWPanels", "nFWPanelsFree", "WakeRegMethod", "VelocityMethod", "TreeBranchFactor")
    assert [wake.number(key) for key in keys] == [4, 2, 1, 1, 1.2]
    assert read(tmp_path / "new/furl.dat").values("TFinCM_n") == ["8", "0", "1"]


def test_beamdyn_loses_its_idle_actuator_and_refuses_one_in_use(land, tmp_path, write, edit, read):
    write(land.with_name("beam.dat"), BEAM)
    write(land.with_name("beam_blade.dat"), BEAM_BLADE)
    edit(land, CompElast=2, **{f"BDBldFile{blade}": '"beam.dat"' for blade in (1, 2, 3)})
    assert read(upgrade(land, tmp_path / "new").deck).number("ModCoupling") == 3
    beam, blade = read(tmp_path / "new/beam.dat"), read(tmp_path / "new/beam_blade.dat")
    assert beam.line("SumPrint") == beam.line("BldFile") + 2 and '"RootMyr"' in beam.lines
    assert blade.line("n_modes") == 10
    assert [number for number, line in enumerate(blade.lines[:-1]) if not line] == [20, 27, 35]
    edit(land.with_name("beam.dat"), UsePitchAct=True)
    with pytest.raises(InputError, match="UsePitchAct"):
        upgrade(land, tmp_path / "new")


def test_a_shaft_brake_keeps_the_loose_solver(offshore, tmp_path, edit, read):
    assert read(upgrade(offshore, tmp_path / "new").deck).number("ModCoupling") == 3
    edit(offshore.with_name("ServoDyn.dat"), HSSBrMode=1)
    assert read(upgrade(offshore, tmp_path / "new").deck).number("ModCoupling") == 1


def test_a_grid_of_turbulence_intensities_becomes_its_mean_and_says_so(land, tmp_path, write, edit, read):
    write(
        land.with_name("noise.dat"),
        'TIMod=1 TICalcMeth=1 TICalcTabFile="ti.txt" BluntMod=0 --- Observers="at.txt"',
    )
    land.with_name("ti.txt").write_text("speed\n9\nny\n2\nnz\n2\ndy\n130\ndz\n130\n0.1 0.1\n0.2 0.2\n")
    edit(land.with_name("AeroDyn.dat"), CompAA=True, AA_InputFile='"noise.dat"')
    result = upgrade(land, tmp_path / "new")
    noise = read(tmp_path / "new/noise.dat")
    assert (noise.number("TI"), noise.number("avgV"), result.missing) == (0.15, 9, ["at.txt"])
    assert any("ranges from 0.1 to 0.2" in note for note in result.assumptions)
