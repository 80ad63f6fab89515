//! Linearises a viscosity that follows the shear rate: its [tangents](ViscousTangent), and their part of the load.

use crate::algebra::{Node, Point, add_velocity, threads, velocity_of};
use crate::expression::{BATCH, Field};
use crate::fem::{CellTerms, PointValues, Sampler, ViscousTangent, relative_slope, shear_rate, stress_rules};

/// `slope` is the viscosity's derivative by the shear rate. Unless the flow is the solution for some `earlier` terms, the
/// step is Picard's.
pub fn with_tangents(terms: CellTerms, slope: Option<&Field>, earlier: Option<&CellTerms>) -> CellTerms {
    // A MINI cell's bubble follows the viscosity too, so it always takes Picard's steps.
    let Some((slope, earlier)) = slope.zip(earlier).filter(|_| terms.space.element.has_edge_nodes()) else {
        return terms;
    };
    let (mesh, state, units) = (&terms.space.mesh, &terms.viscosity.state, terms.units);
    let samplers = stress_rules(mesh).map(|rule| Sampler::<16>::new(mesh.simplex, rule));
    let in_run = |cells: std::ops::Range<usize>| {
        let (mut registers, mut tangents) = (slope.registers(), Vec::new());
        let cells = Vec::from_iter(cells);
        for same in cells.chunk_by(|&a, &b| mesh.curved[a] == mesh.curved[b]) {
            let (sampler, rule) = (&samplers[usize::from(mesh.curved[same[0]])], terms.rule(same[0]));
            sampler.announce(mesh, same.iter().copied(), slope, &mut registers);
            for batch in same.chunks(sampler.cells_in_batch()) {
                state.fill(slope, batch.iter().copied(), rule, &mut registers);
                sampler
                    .evaluate(mesh, batch.iter().copied(), slope, &mut registers)
                    .expect("a slope may have any value");
                for (&cell, slopes) in batch.iter().zip(registers.output(0).chunks(sampler.count)) {
                    for (q, strain) in state.strain_rates(cell, rule).enumerate() {
                        let (mu, size) = (terms.viscosity(cell)[q], units.length * strain.norm());
                        let direction = strain.try_normalize(0.0).unwrap_or_default();
                        let old = earlier.tangents.as_ref().map(|old| old.of(cell)[q]).unwrap_or_default();
                        let cosine = old.direction().dot(&direction);
                        let balanced = 2.0 * earlier.viscosity(cell)[q] * size
                            + old.stiffness * (cosine * size - old.size) * cosine;
                        let share = balanced * earlier.units.viscosity / (2.0 * mu * units.viscosity * size);
                        let power = 1.0 + shear_rate(&strain) * slopes[q] / (mu * units.viscosity);
                        tangents.push(ViscousTangent::new(
                            &direction,
                            2.0 * mu * (relative_slope(power, share) - 1.0),
                            size,
                        ));
                    }
                }
            }
        }
        tangents
    };
    let tangents = threads::map(threads::runs(mesh.cell_count(), 4 * BATCH), in_run).concat();
    CellTerms { tangents: Some(PointValues::new(mesh, stress_rules(mesh), tangents)), ..terms }
}

/// Adds ∫ k |D₀| N:∇v to a right-hand side.
pub fn add_load(terms: &CellTerms, rhs: &mut [Node]) {
    let (Some(tangents), space) = (&terms.tangents, &terms.space) else { return };
    let (sums, _) = space.patches.total(|patch, sums| {
        for (cell, nodes) in space.patches.cells(patch) {
            let (map, straight) = (space.mesh.curved[cell].then(|| space.mesh.map(cell)), terms.straight(cell));
            let mut forces = [Point::zeros(); crate::mesh::MAX_NODES];
            for ((at, weight), tangent) in terms.rule(cell).points.iter().zip(tangents.of(cell)) {
                let (linear, volume) =
                    map.as_ref().map_or(straight, |map| map.linear_gradients(at, terms.units.length.recip()));
                let stress = weight * volume * tangent.stiffness * tangent.size * tangent.direction();
                forces
                    .iter_mut()
                    .zip(space.gradients(at, &linear))
                    .for_each(|(force, gradient)| *force += stress * gradient);
            }
            (0..space.width()).for_each(|a| add_velocity(&mut sums[nodes[a] as usize], forces[a]));
        }
    });
    threads::update(rhs, |node, load| add_velocity(load, velocity_of(&sums[node])));
}
