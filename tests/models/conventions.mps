* Minimise x1 + x2 - x3 - x4 - 10 with x1 in [1, 4], x2 in [3, 5], x3 in [1, 7] and x4 <= -2.
NAME CONV
ROWS
 N COST
 E R1
 L R2
 G R3
COLUMNS
 X1 COST 1 R1 1
 X2 COST 1 R2 1
 X3 COST -1 R3 1
 X4 COST -1
RHS
 B R1 4 R2 5
 B R3 1 COST 10
RANGES
 RG R1 -3 R2 -2
 RG R3 -6
BOUNDS
 MI BD X4
 UP BD X4 -2
ENDATA
