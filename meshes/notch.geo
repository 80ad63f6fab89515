// A square without its lower right quarter. gmsh -2 notch.geo; gmsh -3 -setnumber solid 1 notch.geo -o notch-3d.msh
DefineConstant[solid = 0];
SetFactory("OpenCASCADE");
Rectangle(1) = {-1, -1, 0, 2, 2};
Rectangle(2) = {0, -1, 0, 1, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
If (solid)
  Extrude {0, 0, 1} {Surface{3};}
  Physical Volume("fluid") = {1};
Else
  Physical Surface("fluid") = {3};
EndIf
Mesh.MeshSizeMin = 0.5;
Mesh.MeshSizeMax = 0.5;
