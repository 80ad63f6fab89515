// Brinkman's drag on a Taylor-Hood cell. A cell's numbers are mu/K at the POINTS, four to a field.

fn on_cell(cell: Cell) {
    let u = taylor_of(gather(cell));
    let geometry = geometry_of(cell);
    var sum = Quadratic();
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        let drag = dot(numbers(cell, q / 4u), select(Vec4(), Vec4(1.0), vec4u(0u, 1u, 2u, 3u) == vec4u(q % 4u)));
        sum = with_force(sum, value_at(u, at) * (drag * WEIGHTS[q] * metric_at(geometry, at).volume), at);
    }
    scatter_sources(cell, Vec4());
    scatter_forces(cell, sum, false);
}
