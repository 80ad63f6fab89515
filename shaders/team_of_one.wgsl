// Stands in for team.wgsl where an invocation works alone. Any barrier in a kernel slows a software adapter.

fn team_sum(member: u32, own: vec4f) -> vec4f {
    return own;
}
