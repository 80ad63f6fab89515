// The cells of one chunk, of one kind. Their data lie as [field][cell], so neighbouring invocations read
// neighbouring addresses. Triangles use the tetrahedron's layout, with zeros for what they lack.
//
// Straight: three fields with the gradient of a barycentric coordinate each, and the volume in the first's w.
// Curved: nine fields, each one entry of the Jacobian at the four vertices.
// Then, unless the viscosity is uniform (flags = 0), its values at the quadrature points, four to a field.

@group(0) @binding(2) var<storage, read> cell_data: array<vec4f>;
// Three fields: the vertices, the edges 01 12 02 03, and the edges 13 23.
@group(0) @binding(3) var<storage, read> cell_nodes: array<vec4u>;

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
