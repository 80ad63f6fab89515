// Adds the convection by the flow w on one MINI cell for each invocation, with what it changes in the cell's bubble.
// The formulas are in src/fem/mini.rs.

@group(0) @binding(5) var<storage, read> advecting: array<vec4f>;
// The volume flow that each cell's bubble carries in w.
@group(0) @binding(6) var<storage, read> bubble_flows: array<vec4f>;

struct Flow {
    vertices: mat4x3f,
    gradient: mat3x3f,
    divergence: f32,
}

fn flow_of(u: mat4x4f, grads: mat3x4f) -> Flow {
    let gradient = mat3x3f(grads[0].xyz, grads[1].xyz, grads[2].xyz);
    return Flow(mat4x3f(u[0].xyz, u[1].xyz, u[2].xyz, u[3].xyz), gradient, gradient[0].x + gradient[1].y + gradient[2].z);
}

// c(w, u) at the vertices.
fn convected(w: Flow, u: Flow) -> mat4x3f {
    return u.gradient * w.vertices + u.vertices * (parameters.factors[0].z * w.divergence);
}

// The product of a vector with each barycentric coordinate's gradient.
fn along(vector: vec3f, metric: Metric) -> vec4f {
    let three = vector * metric.gradients;
    return vec4f(-dot(three, vec3f(1.0)), three);
}

// t for each vertex.
fn rates(w: Flow, metric: Metric) -> vec4f {
    return along(w.vertices * vec4f(SHARE), metric) + SHARE * (1.0 - parameters.factors[0].z) * w.divergence;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let cell = invocation(id, groups);
    if cell >= parameters.count { return; }
    let density = parameters.factors[0].y;
    let newton = parameters.factors[0].w;
    let metric = straight_metric(cell);
    let vertices = cell_nodes[cell];
    let at_vertices = gather(cell);
    let nodal_w = mat4x4f(advecting[vertices.x], advecting[vertices.y], advecting[vertices.z], advecting[vertices.w] * f32(SOLID));
    let grads = gradients_of(at_vertices, metric);
    let u = flow_of(at_vertices, grads);
    let w = flow_of(nodal_w, gradients_of(nodal_w, metric));

    let force = (convected(w, u) + convected(u, w) * newton) * density + u.vertices * parameters.factors[1].x;
    let mean = force * vec4f(SHARE);
    let m = mobility(metric, viscosities(0u, cell).x);
    let through = along(m * mean, metric);
    let whole = m * (mean + vec3f(grads[0].w, grads[1].w, grads[2].w));
    let own = bubble_flows[cell].xyz;
    let by_w = density * rates(w, metric);
    let by_u = density * newton * rates(u, metric);
    let volume = metric.volume / select(4.0, 5.0, SOLID);

    let slot = parameters.first + cell;
    let stride = parameters.count;
    slots[slot] += vec4f((force[0] * SHARE + mean) * volume + by_w.x * whole - by_u.x * own, -through.x);
    slots[slot + stride] += vec4f((force[1] * SHARE + mean) * volume + by_w.y * whole - by_u.y * own, -through.y);
    slots[slot + 2u * stride] += vec4f((force[2] * SHARE + mean) * volume + by_w.z * whole - by_u.z * own, -through.z);
    if SOLID {
        slots[slot + 3u * stride] += vec4f((force[3] * SHARE + mean) * volume + by_w.w * whole - by_u.w * own, -through.w);
    }
}
