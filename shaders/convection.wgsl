// Adds the convection by the flow w on one Taylor-Hood cell for each invocation: density times c(w, u), and for
// Newton's term c(u, w), where c(w, u) = (grad u) w + skew (div w) u. A time step adds its mass times u.

@group(0) @binding(5) var<storage, read> advecting: array<vec4f>;

fn advecting_on(cell: u32) -> Quadratic {
    let vertices = cell_nodes[cell];
    let edges = cell_nodes[parameters.count + cell];
    var w = Quadratic(
        mat4x3f(advecting[vertices.x].xyz, advecting[vertices.y].xyz, advecting[vertices.z].xyz, vec3f()),
        mat4x3f(advecting[edges.x].xyz, advecting[edges.y].xyz, advecting[edges.z].xyz, vec3f()),
        mat2x3f(),
        vec4f(),
    );
    if SOLID {
        let last = cell_nodes[2u * parameters.count + cell].xy;
        w.vertices[3] = advecting[vertices.w].xyz;
        w.edges[3] = advecting[edges.w].xyz;
        w.last = mat2x3f(advecting[last.x].xyz, advecting[last.y].xyz);
    }
    return w;
}

// c(w, u), from the values and the reference gradients of the two.
fn convected(w: vec3f, of_w: mat3x3f, u: vec3f, of_u: mat3x3f, gradients: mat3x3f) -> vec3f {
    let divergence = dot(of_w[0], gradients[0]) + dot(of_w[1], gradients[1]) + dot(of_w[2], gradients[2]);
    return of_u * (w * gradients) + u * (parameters.factors[0].z * divergence);
}

fn add(slot: u32, share: vec3f) {
    slots[slot] += vec4f(share, 0.0);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let cell = invocation(id, groups);
    if cell >= parameters.count { return; }
    let u = gather(cell);
    let w = advecting_on(cell);
    let grad_u = gradients_of(u);
    let grad_w = gradients_of(w);
    var metric = straight_metric(cell);
    var first: mat3x4f;
    var second: mat3x4f;
    var third: mat3x4f;
    if CURVED {
        first = tangents(0u, cell);
        second = tangents(1u, cell);
        third = tangents(2u, cell);
    }
    var sum = Quadratic();
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        if CURVED { metric = curved_metric(at * first, at * second, at * third); }
        let vertices = at * (2.0 * at - 1.0);
        let edges = 4.0 * at.xyxx * at.yzzw;
        let last = 4.0 * at.yz * at.w;
        let u_here = u.vertices * vertices + u.edges * edges + u.last * last;
        let w_here = w.vertices * vertices + w.edges * edges + w.last * last;
        let of_u = tensor_at(grad_u, at);
        let of_w = tensor_at(grad_w, at);
        let newton = parameters.factors[0].w * convected(u_here, of_u, w_here, of_w, metric.gradients);
        let convection = parameters.factors[0].y * (convected(w_here, of_w, u_here, of_u, metric.gradients) + newton);
        let f = (convection + parameters.factors[1].x * u_here) * (WEIGHTS[q] * metric.volume);
        sum.vertices += mat4x3f(f * vertices.x, f * vertices.y, f * vertices.z, f * vertices.w);
        sum.edges += mat4x3f(f * edges.x, f * edges.y, f * edges.z, f * edges.w);
        sum.last += mat2x3f(f * last.x, f * last.y);
    }

    let slot = parameters.first + cell;
    let stride = parameters.count;
    let edges = slot + select(3u, 4u, SOLID) * stride;
    add(slot, sum.vertices[0]);
    add(slot + stride, sum.vertices[1]);
    add(slot + 2u * stride, sum.vertices[2]);
    add(edges, sum.edges[0]);
    add(edges + stride, sum.edges[1]);
    add(edges + 2u * stride, sum.edges[2]);
    if SOLID {
        add(slot + 3u * stride, sum.vertices[3]);
        add(edges + 3u * stride, sum.edges[3]);
        add(edges + 4u * stride, sum.last[0]);
        add(edges + 5u * stride, sum.last[1]);
    }
}
