"""Decks of older releases: our own NREL 5 MW as 3.5 reads it, and small offshore files as 3.0 did."""

import subprocess

import pytest

from openfast_ctrl.decks.generate import generate_deck
from openfast_ctrl.decks.upgrade.document import V5_0, Document
from openfast_ctrl.decks.versions import Version
from openfast_ctrl.timeseries.outb import read_outb

HYDRODYN = (
    """--- Echo=False
--- WtrDens=1020 WtrDpth=30 MSL2SWL=0
--- WaveMod=1P0 WaveStMod=0 WaveTMax=40 WaveDT=0.25 WaveHs=2 WaveTp=10 WavePkShp="default" WvLowCOff=0 WvHiCOff=3
WaveDir=0 WaveDirMod=0 WaveDirSpread=1 WaveNDir=1 WaveDirRange=90 WaveSeed(1)=1 WaveSeed(2)=2 WaveNDAmp=False
WvKinFile="" NWaveElev=2 WaveElevxi=0,23 WaveElevyi=0,0
--- WvDiffQTF=False WvSumQTF=False WvLowCOffD=0 WvHiCOffD=3 WvLowCOffS=0.1 WvHiCOffS=3
--- CurrMod=0 CurrSSV0=0 CurrSSDir=0 CurrNSRef=20 CurrNSV0=0 CurrNSDir=0 CurrDIV=0 CurrDIDir=0
--- PotMod=0 ExctnMod=0 RdtnMod=0 RdtnTMax=60 RdtnDT="default" NBody=1 NBodyMod=1 PotFile="../hull/barge" WAMITULEN=1
PtfmRefxt=0 PtfmRefyt=0 PtfmRefzt=0 PtfmRefztRot=0 PtfmVol0=0 PtfmCOBxt=0 PtfmCOByt=0
--- MnDrift=0 NewmanApp=0 DiffQTF=0 SumQTF=0
--- AddF0=0 0 0 0 0 0 """
    + "0,0,0,0,0,0 " * 18
    + """
--- NAxCoef=1 AxCoefID,AxCd,AxCa,AxCp (-) 1,0,0,1
--- NJoints=2 JointID,x,y,z,JointAxID,JointOvrlp (-) 1,0,0,-30.01,1,0 2,0,0,10,1,0
--- NPropSets=1 PropSetID,PropD,PropThck (-) 1,6,0.06
--- SimplCd,SimplCdMG,SimplCa,SimplCaMG,SimplCp,SimplCpMG,AxCd,AxCdMG,AxCa,AxCaMG,AxCp,AxCpMG (-)
0,0,1,1,1,1,0,0,0,0,0,0
--- NCoefDpth=0 Dpth (m)
--- NCoefMembers=0 MemberID (-)
--- NMembers=1 MemberID,MJointID1,MJointID2,MPropSetID1,MPropSetID2,MDivSize,MCoefMod,PropPot (-) 1,1,2,1,1,1.0,1,False
--- NFillGroups=0 FillNumM (-) --- NMGDepths=0 MGDpth (m) --- NMOutputs=0 MemberID (-) --- NJOutputs=0 JOutLst=0
--- HDSum=False OutAll=False OutSwtch=2 OutFmt="ES11.4e2" OutSFmt="A11"
--- "Wave1Elev,HydroFxi" Wave2Elev END"""
)

SUBDYN = (
    """--- Echo=False SDdeltaT="default" IntMethod=3 SttcSolve=True GuyanLoadCorrection=False
--- FEMMod=3 NDiv=2 CBMod=True Nmodes=0 JDampings=1 GuyanDampMod=0 RayleighDamp=0,0 GuyanDampSize=6
"""
    + "0,0,0,0,0,0 " * 6
    + """
--- NJoints=2 JointID (-) 1,0,0,-30,1,0,0,0,0 2,0,0,0,1,0,0,0,0
--- NReact=1 RJointID (-) 1,1,1,1,1,1,1,""
--- NInterf=1 IJointID,ItfTDXss (-) 2,1,1,1,1,1,1
--- NMembers=1 MemberID,MJointID1,MJointID2,MPropSetID1,MPropSetID2,MType,COSMID (-) 1,1,2,1,1,1
--- NPropSets=1 PropSetID (-) 1,2.1e11,8.1e10,8500,6,0.06
--- NXPropSets=1 PropSetID (-) 2,2.1e11,8.1e10,8500,1.1,0.5,0.5,5,4,9
--- NCablePropSets=0 PropSetID (-) --- NRigidPropSets=0 PropSetID (-)
--- NCOSMs=1 COSMID (-) 7,0.866025403784,0.5,0,-0.5,0.866025403784,0,0,0,1
--- NCmass=0 CMJointID (-)
--- SumPrint=False OutCOSM=False OutAll=False OutSwtch=2 TabDelim=True OutDec=1 OutFmt="ES11.4e2" OutSFmt="A11"
--- NMOutputs=0 MemberID (-) --- ReactFZss END"""
)

MOORDYN = """Echo=False
--- NTypes=1 Name (-) chain,0.08,110,7.5e8,-1,0.8,0.25,2.0,0.4
--- NConnects=3 Node (-) 1,Fixed,-200,0,-30,0,0,0,0,0,0,0 2,Connect,-100,0,-29,50,0,0,0,0,0.3,0.6
3,Vessel,-3,0,-5,0,0,0,0,0,0,0
--- NLines=2 Line (-) 1,chain,100,4,1,2,-,0 2,chain,102,5,2,3,-,0
--- dtM=0.002 TmaxIC=2 --- FairTen2 END ---"""


def spelled_out(words):
    """A line for each word: `Key=value`, or a row whose commas stand for blanks."""
    lines = ["--- An old file ---", "Written for these tests"]
    for word in words.split():
        key, equals, value = word.partition("=")
        row = word if word.startswith('"') else word.replace(",", "  ")
        lines.append(f"{value}  {key}  - a remark on {key}" if key and equals else row)
    return "\n".join([*lines, ""])


@pytest.fixture
def write():
    return lambda file, words: file.write_text(spelled_out(words))


@pytest.fixture
def read():
    return lambda file: Document(file, V5_0, free=True)


@pytest.fixture
def edit(read):
    def change(file, *replacements, **values):
        document = read(file)
        for key, value in values.items():
            document.set(key, value)
        text = "\n".join(document.lines)
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        file.write_bytes(document.encoded([text]))

    return change


@pytest.fixture
def generated(tmp_path, nrel5mw, edit):
    def generate(version):
        (folder := tmp_path / f"v{version.major}{version.minor}" / "turbine").mkdir(parents=True)
        fst = generate_deck(nrel5mw, folder, version)
        edit(fst, TMax=0.5)
        edit(
            folder / "ServoDyn.dat",
            PCMode=0,
            VSContrl=1,
            VS_RtGnSp=1e4,
            VS_RtTq=4e4,
            VS_Rgn2K=1e-4,
            VS_SlPc=10,
        )
        channels = ("OutList", 'OutList\n"BldPitch2, RotSpeed, RootMyb1, TwrBsMyt"')
        edit(folder / "ElastoDyn.dat", channels, RotSpeed=10, BlPitch1=4, BlPitch2=5, BlPitch3=6)
        return fst

    return generate


@pytest.fixture
def land(generated):
    return generated(Version(3, 5))


@pytest.fixture
def offshore(land, read, edit):
    """A deck of 3.0, whose environment is in its modules' files."""
    fst = read(land)
    fst.remove(
        "Gravity",
        "AirDens",
        "WtrDens",
        "KinVisc",
        "SpdSound",
        "Patm",
        "Pvap",
        "WtrDpth",
        "MSL2SWL",
        with_heading=True,
    )
    fst.remove("MHK")
    land.write_bytes(fst.encoded(fst.lines))
    ed = read(land.with_name("ElastoDyn.dat"))
    ed.add("DT", "ENVIRONMENT\n9.7 | Gravity | Here before 3.1")
    ed.path.write_bytes(ed.encoded(ed.lines))
    edit(ed.path, **{f"Ptfm{name}DOF": True for name in ("Sg", "Sw", "Hv", "R", "P", "Y")}, PtfmYIner=1e7)
    edit(land.with_name("AeroDyn.dat"), AirDens=1.1, KinVisc=1.5e-5, SpdSound=340, Patm=1e5, Pvap=1700)
    for name, words in (("HydroDyn", HYDRODYN[4:]), ("SubDyn", SUBDYN), ("MoorDyn", MOORDYN)):
        land.with_name(f"{name}.dat").write_text(spelled_out(words))
    edit(land, DT=0.002, CompHydro=1, CompSub=1, CompMooring=3)
    edit(land, HydroFile='"HydroDyn.dat"', SubFile='"SubDyn.dat"', MooringFile='"MoorDyn.dat"')
    return land


@pytest.fixture
def run_openfast():
    def run(fst):
        done = subprocess.run(
            ["openfast", fst.name], cwd=fst.parent, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout[-1500:]
        assert "latest format" not in done.stdout
        return read_outb(fst.with_suffix(".outb"))

    return run
