// The Stokes operator on one MINI cell for each invocation, with its bubble condensed.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let cell = invocation(id, groups);
    if cell >= parameters.count { return; }
    let u = gather(cell);
    let metric = straight_metric(cell);
    let mu = viscosities(0u, cell).x;

    let grads = gradients_of(u, metric);
    let gradient = mat3x3f(grads[0].xyz, grads[1].xyz, grads[2].xyz);
    let divergence = gradient[0].x + gradient[1].y + gradient[2].z;
    let p = SHARE * (u * vec4f(1.0)).w + parameters.factors[0].x * mu * divergence;
    let stress = (gradient + transpose(gradient)) * (mu * metric.volume);
    let forces = stress * metric.gradients - metric.gradients * (p * metric.volume);
    let source = -SHARE * metric.volume * divergence;
    let through = mobility(metric, mu) * vec3f(grads[0].w, grads[1].w, grads[2].w) * metric.gradients;

    let slot = parameters.first + cell;
    let stride = parameters.count;
    slots[slot] = vec4f(forces * vec3f(-1.0), source + dot(through, vec3f(1.0)));
    slots[slot + stride] = vec4f(forces[0], source - through.x);
    slots[slot + 2u * stride] = vec4f(forces[1], source - through.y);
    if SOLID {
        slots[slot + 3u * stride] = vec4f(forces[2], source - through.z);
    }
}
