// The stabilisation of the convection on a Taylor-Hood cell. The formulas are in src/fem/supg.rs.
//
// A cell's numbers are tau, gamma, xi and mu. For NEWTON, the slopes of the first three follow, and then the momentum
// residual of w at each point of the straight rule.

// grad p - mu Laplacian u, from the pressure's rises along the edges of vertex 0.
fn stokes_residual(u: Taylor, rises: Vec3, g: Mat3, mu: Real) -> Vec3 {
    let squares = Vec3(dot(g[0], g[0]), dot(g[1], g[1]), dot(g[2], g[2]));
    let products = Vec3(dot(g[0], g[1]), dot(g[0], g[2]), dot(g[1], g[2]));
    return g * rises - (u.pure * squares + u.mixed * (2.0 * products)) * mu;
}

// u - Iu - s u.
fn exchanged(u: Taylor, at: Vec4) -> Vec3 {
    return bend_at(u, at) - value_at(u, at) * parameters.factors[0].z;
}

// The change that u makes in the rate of the convection. Times their slopes, it gives those in tau, gamma and xi.
fn change_by(geometry: Geometry, u: Taylor, w: Taylor) -> Real {
    let density = parameters.factors[0].y;
    var change: Real = 0.0;
    for (var q = 0u; q < CORNERS; q++) {
        let at = straight_point(q);
        let g = metric_at(geometry, at).gradients;
        let by_w = (value_at(w, at) * density) * g;
        let by_u = (value_at(u, at) * density) * g;
        change += dot(by_w, by_u) + dot(by_w, Vec3(1.0)) * dot(by_u, Vec3(1.0));
    }
    return change;
}

// The streamline and grad-div terms' flux at point q of the straight rule.
fn flux_at(q: u32, geometry: Geometry, u: Taylor, rises: Vec3, w: Taylor, change: Real) -> Mat3 {
    let density = parameters.factors[0].y;
    let own = numbers(geometry.cell, 0u);
    let at = straight_point(q);
    let metric = metric_at(geometry, at);
    let g = metric.gradients;
    var pressure = own.y * divergence_at(u, at, g);
    if NEWTON { pressure += numbers(geometry.cell, 1u).y * change * divergence_at(w, at, g); }
    var residual = stokes_residual(u, rises, g, own.w);
    let u_here = value_at(u, at);
    residual += u_here * parameters.factors[0].w;
    let by_u = (u_here * density) * g;
    if NEWTON { residual += slope_at(w, at, by_u); }
    let by_w = (value_at(w, at) * density) * g;
    residual += slope_at(u, at, by_w);
    var flux = g * pressure + outer(residual * own.x, by_w);
    if NEWTON { flux += outer(numbers(geometry.cell, 2u + q).xyz, by_w * (numbers(geometry.cell, 1u).x * change) + by_u * own.x); }
    return flux * (metric.volume * SHARE);
}

// The part of the convection that gives way to the form which conserves momentum.
fn with_exchange(start: Quadratic, geometry: Geometry, u: Taylor, w: Taylor, change: Real) -> Quadratic {
    let share = numbers(geometry.cell, 0u).z;
    var sum = start;
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        let metric = metric_at(geometry, at);
        let weight = parameters.factors[0].y * WEIGHTS[q] * metric.volume;
        let div_w = divergence_at(w, at, metric.gradients);
        var of_w: Real = 0.0;
        if NEWTON { of_w = (share * divergence_at(u, at, metric.gradients) + numbers(geometry.cell, 1u).z * change * div_w) * weight; }
        var force = exchanged(u, at) * (share * div_w * weight);
        if NEWTON { force += exchanged(w, at) * of_w; }
        sum = with_force(sum, force, at);
    }
    return sum;
}

fn on_cell(cell: Cell) {
    scatter_sources(cell, Vec4());
    if numbers(cell, 0u).z == 0.0 {
        scatter_forces(cell, Quadratic(), false);
        return;
    }
    let nodal = gather(cell);
    let u = taylor_of(nodal);
    let rises = nodal.scalar.yzw - nodal.scalar.x;
    let w = advecting_on(cell);
    let geometry = geometry_of(cell);
    var change: Real = 0.0;
    if NEWTON { change = change_by(geometry, u, w); }
    // In f64 the registers cannot hold the fluxes' sums, and the workgroup's memory does.
    var moments = Linear();
    for (var q = 0u; q < CORNERS; q++) {
        moments = with_flux(moments, flux_at(q, geometry, u, rises, w, change), 0.0, straight_point(q));
        if DOUBLE {
            scatter_forces(cell, tested(moments), q > 0u);
            moments = Linear();
        }
    }
    scatter_forces(cell, with_exchange(tested(moments), geometry, u, w, change), DOUBLE);
}
