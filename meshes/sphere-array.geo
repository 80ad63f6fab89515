// One period of a simple cubic array of spheres, which fill 21.6 % of it. gmsh -3 -order 2 -bin sphere-array.geo
SetFactory("OpenCASCADE");
a = 1e-3; e = 1e-3 * a;
Box(1) = {0, 0, 0, a, a, a};
Sphere(2) = {a / 2, a / 2, a / 2, a * (0.216 * 3 / (4 * Pi))^(1 / 3)};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
names() = Str("x", "y", "z");
For axis In {0:2}
  dx = a * (axis == 0); dy = a * (axis == 1); dz = a * (axis == 2);
  low() = Surface In BoundingBox{-e, -e, -e, a - dx + e, a - dy + e, a - dz + e};
  high() = Surface In BoundingBox{dx - e, dy - e, dz - e, a + e, a + e, a + e};
  Periodic Surface{high(0)} = {low(0)} Translate{dx, dy, dz};
  Physical Surface(StrCat(names(axis), "min")) = {low(0)};
  Physical Surface(StrCat(names(axis), "max")) = {high(0)};
EndFor
Physical Surface("sphere") = Surface In BoundingBox{e, e, e, a - e, a - e, a - e};
Physical Volume("fluid") = {3};
Mesh.MeshSizeMax = a / 8;
Mesh.OptimizeNetgen = 1;
