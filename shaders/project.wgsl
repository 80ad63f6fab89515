// One invocation for each constrained node. Its symmetric projector takes two vec4u: the bits of the diagonal and
// the node, then the bits of the entries xy, xz and yz. With flags = 1, it acts on the difference from `bases`.

@group(0) @binding(1) var<storage, read_write> x: array<vec4f>;
@group(0) @binding(2) var<storage, read> projectors: array<vec4u>;
@group(0) @binding(3) var<storage, read> bases: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let index = invocation(id, groups);
    if index >= parameters.count { return; }
    let first = projectors[index];
    let off = bitcast<vec3f>(projectors[parameters.count + index].xyz);
    var base = vec3f(0.0);
    if parameters.flags == 1u { base = bases[first.w].xyz; }
    let u = x[first.w] - vec4f(base, 0.0);
    x[first.w] = vec4f(base + bitcast<vec3f>(first.xyz) * u.xyz + off.xxy * u.yxx + off.yzz * u.zzy, u.w);
}
