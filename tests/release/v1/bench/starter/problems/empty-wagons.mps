* Synthetic. Send empty wagons from two yards to three sidings at least cost.
* Using a yard costs a shunting shift.
NAME          EMPTIES
ROWS
 N  COST
 L  NORTH
 L  SOUTH
 E  MINE
 E  PORT
 E  MILL
COLUMNS
    N_MINE    COST      4              NORTH     1
    N_MINE    MINE      1
    N_PORT    COST      9              NORTH     1
    N_PORT    PORT      1
    N_MILL    COST      6              NORTH     1
    N_MILL    MILL      1
    S_MINE    COST      8              SOUTH     1
    S_MINE    MINE      1
    S_PORT    COST      3              SOUTH     1
    S_PORT    PORT      1
    S_MILL    COST      7              SOUTH     1
    S_MILL    MILL      1
    N_SHIFT   COST      120            NORTH     -60
    S_SHIFT   COST      90             SOUTH     -45
RHS
    RHS       MINE      20             PORT      15
    RHS       MILL      10
BOUNDS
 BV BOUND     N_SHIFT
 BV BOUND     S_SHIFT
ENDATA
