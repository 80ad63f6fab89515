// The tangent of a viscosity that follows the shear rate, k (N : grad u)(N : grad v), on a Taylor-Hood cell. Each of the
// STRESS_POINTS has two fields: the diagonal of N with k, and then its entries xy, xz and yz.

fn on_cell(cell: Cell) {
    let u = taylor_of(gather(cell));
    let geometry = geometry_of(cell);
    var moments = Linear();
    for (var q = 0u; q < STRESS_POINT_COUNT; q++) {
        let at = STRESS_POINTS[q];
        let metric = metric_at(geometry, at);
        let d = numbers(cell, 2u * q);
        let s = numbers(cell, 2u * q + 1u);
        let direction = Mat3(Vec3(d.x, s.x, s.y), Vec3(s.x, d.y, s.z), Vec3(s.y, s.z, d.z)) * metric.gradients;
        let stress = d.w * divergence_at(u, at, direction) * STRESS_WEIGHTS[q] * metric.volume;
        moments = with_flux(moments, direction * stress, 0.0, at);
    }
    scatter_sources(cell, Vec4());
    scatter_forces(cell, tested(moments), false);
}
