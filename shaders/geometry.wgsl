// The cells of one chunk, of one kind. Their data lie as [field][cell], so neighbouring invocations read
// neighbouring addresses. Triangles use the tetrahedron's layout, with zeros for what they lack.
//
// Straight: three fields with the gradient of a barycentric coordinate each, and the volume in the first's w.
// Curved: nine fields, each one entry of the Jacobian at the four vertices.
// Then, unless the viscosity is uniform (flags = 0), its values at the quadrature points, four to a field.
//
// A cell kernel writes its cell's share of each node to the slots, laid out as [node][cell] from `first` on.
// factors[0] holds the dilatation, the density, the skew factor, and 1 for Newton's term; factors[1].x the mass of a
// time step.

@group(0) @binding(1) var<storage, read_write> slots: array<vec4f>;
@group(0) @binding(2) var<storage, read> cell_data: array<vec4f>;
// The vertices; then, for Taylor-Hood cells, two more fields: the edges 01 12 02 03, and the edges 13 23.
@group(0) @binding(3) var<storage, read> cell_nodes: array<vec4u>;
@group(0) @binding(4) var<storage, read> x: array<vec4f>;

// x at a node that stands at `place` in its cell's list. For a COLUMN of the cell's matrix, x is the unit vector of
// the unknown `extra`, which is four times a place plus a component.
fn unknowns(place: u32, node: u32) -> vec4f {
    if COLUMN { return vec4f(vec4u(0u, 1u, 2u, 3u) + 4u * place == vec4u(parameters.extra)); }
    return x[node];
}

fn field(index: u32, cell: u32) -> vec4f {
    return cell_data[index * parameters.count + cell];
}

fn viscosities(index: u32, cell: u32) -> vec4f {
    if parameters.flags == 0u { return vec4f(1.0); }
    return field(select(3u, 9u, CURVED) + index, cell);
}

struct Metric {
    // Column k is the gradient of the reference coordinate k.
    gradients: mat3x3f,
    volume: f32,
}

fn straight_metric(cell: u32) -> Metric {
    let first = field(0u, cell);
    return Metric(mat3x3f(first.xyz, field(1u, cell).xyz, field(2u, cell).xyz), first.w);
}

// Column k of the Jacobian, as a matrix that takes barycentric coordinates from the left.
fn tangents(k: u32, cell: u32) -> mat3x4f {
    return mat3x4f(field(k, cell), field(3u + k, cell), field(6u + k, cell));
}

fn curved_metric(a: vec3f, b: vec3f, c: vec3f) -> Metric {
    let determinant = dot(a, cross(b, c));
    let third = select(vec3f(0.0), cross(a, b), SOLID);
    return Metric(mat3x3f(cross(b, c), cross(c, a), third) * (1.0 / determinant), determinant / select(2.0, 6.0, SOLID));
}
