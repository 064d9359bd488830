"""The swap array's records, as 0-based indices (Bladed's record number less one), in SI units.

A name in the plural is the first of three: blades 1 to 3, or x, y, z.
"""

SIZE = 3300
MESSAGE_SIZE = 8197
OUTNAME_SIZE = 12601

FIRST_CALL = 0
LATER_CALL = 1
LAST_CALL = -1

BRAKE_OFF, BRAKE_ON, BRAKE_BY_TORQUE = 0, 1, 16
MAX_LOGGED = 300
TORQUE_TABLE = 164

# To the controller
STATUS = 0
TIME = 1
TIME_STEP = 2
PITCH_1 = 3
PREVIOUS_PITCH_DEMAND = 10
SHAFT_POWER = 13
ELECTRICAL_POWER = 14
GENERATOR_SPEED = 19
ROTOR_SPEED = 20
GENERATOR_TORQUE = 22
YAW_ERROR = 23
TORQUE_TABLE_START = 24
TORQUE_TABLE_LENGTH = 25
HUB_WIND_SPEED = 26
INDIVIDUAL_PITCH = 27
ROOT_OUT_OF_PLANE_MOMENTS = 29
PITCH_2 = 32
PITCH_3 = 33
NACELLE_YAW = 36
MESSAGE_LENGTH = 48
INFILE_LENGTH = 49
OUTNAME_LENGTH = 50
FORE_AFT_ACCELERATION = 52
SIDE_SIDE_ACCELERATION = 53
AZIMUTH = 59
BLADE_COUNT = 60
LOGGING_CAPACITY = 61
FIRST_LOGGING_RECORD = 62
OUTNAME_CAPACITY = 63
PLATFORM_BLOCK_START = 65
ROOT_IN_PLANE_MOMENTS = 68
HUB_ROTATING_MY = 72
HUB_ROTATING_MZ = 73
HUB_FIXED_MY = 74
HUB_FIXED_MZ = 75
YAW_BEARING_MY = 76
YAW_BEARING_MZ = 77
NACELLE_ROLL_ACCELERATION = 81
NACELLE_NOD_ACCELERATION = 82
NACELLE_YAW_ACCELERATION = 83
AIR_DENSITY = 94
MEAN_WIND_SPEED = 95
SHAFT_TORQUE = 108
SHAFT_FORCES = 109
ARRAY_SIZE = 128
EXTENDED_VERSION = 999

# From the controller
GENERATOR_CONTACTOR = 34
BRAKE_MODE = 35
PITCH_DEMANDS = 41
COLLECTIVE_PITCH_DEMAND = 44
TORQUE_DEMAND = 46
YAW_RATE_DEMAND = 47
LOGGED_COUNT = 64
BRAKE_TORQUE_DEMAND = 106

# ServoDyn's keys that a library is told on every call: the record, and the unit in the input file.
CONSTANTS = {
    "Ptch_SetPnt": (4, "deg"),
    "Ptch_Min": (5, "deg"),
    "Ptch_Max": (6, "deg"),
    "PtchRate_Min": (7, "deg/s"),
    "PtchRate_Max": (8, "deg/s"),
    "GenPwr_Dem": (12, "W"),
    "Gain_OM": (15, "N-m/(rad/s)^2"),
    "GenSpd_MinOM": (16, "rpm"),
    "GenSpd_MaxOM": (17, "rpm"),
    "GenSpd_Dem": (18, "rpm"),
    "GenTrq_Dem": (21, "N-m"),
}
# ServoDyn sets these to 0 on every call: the kind of pitch actuator, the pitch rate, the kind of yaw
# control, the safety system and the controller's state.
ZEROED = (9, 11, 28, 97, 116)
