g3 1 1 0	# Minimise z subject to x^2 <= z and (x - 3)^2 <= z: 2.25, at x = 1.5.
 2 2 1 0 0
 2 0
 0 0
 1 0 0
 0 0 0 1
 0 0 0 0 0
 4 1
 0 0
 0 0 0 0 0
C0
o5
v0
n2
C1
o5
o0
v0
n-3
n2
O0 0
n0
r
1 0
1 0
b
3
3
k1
2
J0 2
0 0
1 -1
J1 2
0 0
1 -1
G0 1
1 1
