g3 1 3 0 1e-6	# Every kind of segment. With u = 2 x + y^2:
 2 3 2 1 0	#   maximise -(if x <= 0 then 9 else (x - 3)^2) - (y - 1)^2, or else minimise x + 1.5,
 1 1	#   subject to x + y <= 3, -50 <= max(u, |y|) <= 50, and x - y + 2 free.
 0 0	# At (2.5, 0.5) the first objective is -0.5, and the first multiplier 1.
 2 2 2
 0 0 0 1
 0 0 0 0 0
 6 3
 0 0
 1 0 0 0 0
S0 2 sstatus
0 2
1 2
S5 1 scaling_factor
1 0.5
V2 1 0
0 2
o5
v1
n2
C0
n0
C1
o12
2
v2
o15
v1
C2
s2
O0 1
o1
o16
o35
o23
v0
n0
l9
o5
o1
v0
n3
n2
o5
o0
v1
n-1
n2
O1 0
n1.5
d1
0 0.75
x2
0 1
1 0.25
r
1 3
0 -50 50
3
b
2 0.5
3
k1
3
J0 2
0 1
1 1
J1 2
0 0
1 0
J2 2
0 1
1 -1
G0 2
0 0
1 0
G1 1
0 1
