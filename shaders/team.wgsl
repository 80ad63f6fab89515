// Sums a value over TEAM neighbouring invocations, in a fixed order. The result is valid in the first of them.

var<workgroup> shares: array<vec4f, WORKGROUP>;

fn team_sum(member: u32, own: vec4f) -> vec4f {
    shares[member] = own;
    workgroupBarrier();
    var sum = own;
    if member % TEAM == 0u {
        for (var other = 1u; other < TEAM; other++) { sum += shares[member + other]; }
    }
    return sum;
}
