// A sphere in a square duct. To make the mesh: gmsh -3 -format msh41 channel.geo
SetFactory("OpenCASCADE");
Box(1) = {0, -1, -1, 4, 2, 2};
Sphere(2) = {1.5, 0, 0, 0.3};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3;
inlet() = Surface In BoundingBox{-e, -2, -2, e, 2, 2};
outlet() = Surface In BoundingBox{4 - e, -2, -2, 4 + e, 2, 2};
sphere() = Surface In BoundingBox{1, -0.5, -0.5, 2, 0.5, 0.5};
walls() = Surface{:};
walls() -= {inlet(), outlet(), sphere()};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("walls") = walls();
Physical Surface("sphere") = sphere();
Physical Volume("fluid") = {3};

// Cells grow from 0.08 on the sphere to 0.25 far from it.
Field[1] = MathEval;
Field[1].F = "Min(0.25, 0.08 + 0.25*(Sqrt((x - 1.5)^2 + y^2 + z^2) - 0.3))";
Background Field = 1;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeExtendFromBoundary = 0;
