//! A multiplier with bubbles on the facets: (14) and (15) of Urquiza, Garon and Farinas (2014), and Layton's (1999).
//!
//! A facet has as many bubbles as multipliers, so the constraints give their amplitudes as β = Cx + c, from the
//! unknowns x of its cell. The velocity is sought among the functions that have these bubbles, which adds
//! KᵀC + CᵀK + CᵀAC to the matrix. Here A holds the volume terms among the bubbles, and K those with x.

use super::facets::{Directions, Local, Side, Weak, add_outer};
use super::inside::{Inner, energy, inner_points, volume_terms};
use crate::algebra::{Point, SparseMatrix, Tensor};
use crate::boundary::terms::{Essential, Functional, Reading, WallBubble, WallTerms};
use crate::case::Multiplier;
use crate::error::Result;
use crate::fem::{BodyForce, Bubble, CellTerms, Reach, Rule, place};
use nalgebra::{DMatrix, DVector};

impl Weak<'_> {
    pub fn by_bubbles(&self, multiplier: Multiplier, terms: &mut WallTerms) -> Result<()> {
        let (space, inner) = (self.wall.space, self.inner_points()?);
        let count = Rule::for_errors(space.simplex()).points.len();
        self.assemble(terms, |index, local| {
            self.side(index).enrich(multiplier, &inner[index * count..][..count], local)
        });
        if self.directions == Directions::Normal && space.element.holds_facet_bubbles(space.simplex()) {
            // An edge's bubble is the function of its node. The node gives that direction up, and the space is the same.
            let row = |side: Side| {
                let node = space.facet_nodes(side.facet).last().unwrap_or_default();
                (node, side.mean_direction(&side.components(false)[0]), side.mean(|i| side.speed(i)))
            };
            let mut rows: Vec<_> = self.sides().map(row).collect();
            rows.sort_by_key(|row| row.0);
            terms.essential = Essential::Normal(rows);
        }
        Ok(())
    }
}

impl Side<'_> {
    fn shapes(&self, multiplier: Multiplier, direction: Point, inner: &[Inner]) -> Vec<[Bubble; 2]> {
        let (space, simplex) = (self.weak.wall.space, self.weak.wall.space.simplex());
        let mut bubbles = vec![Bubble::of_side(simplex, self.side, direction)];
        if multiplier == Multiplier::P1 {
            bubbles = vec![bubbles[0]; simplex.dimension()];
            bubbles.iter_mut().zip(simplex.side_nodes(self.side)).for_each(|(bubble, &v)| bubble.powers[v] += 1);
        }
        let own = |axis: usize| [Bubble::of_cell(simplex, Point::ith(axis, 1.0))];
        let compliance = match space.element.has_cell_bubbles() {
            true => Tensor::from_fn(|i, j| energy(inner, &own(i), &own(j))).try_inverse(),
            false => None,
        };
        let uncoupled = |bubble: Bubble| {
            let share = compliance.map(|inverse| inverse * Point::from_fn(|i, _| -energy(inner, &own(i), &[bubble])));
            [bubble, Bubble::of_cell(simplex, share.unwrap_or_default())]
        };
        bubbles.into_iter().map(uncoupled).collect()
    }

    fn enrich(&self, multiplier: Multiplier, inner: &[Inner], local: &mut Local) {
        let (components, modes) = (self.components(false), self.modes(multiplier));
        let directions: Vec<Point> = components.iter().map(|component| self.mean_direction(component)).collect();
        let shapes: Vec<_> =
            directions.iter().flat_map(|&direction| self.shapes(multiplier, direction, inner)).collect();
        let (count, constraint) = (shapes.len(), |m: usize| (&components[m / modes.len()], &modes[m % modes.len()]));
        let on_bubbles = DMatrix::from_fn(count, count, |m, j| {
            let (component, mode) = constraint(m);
            self.integral(mode, |i| shapes[j][0].velocity(&self.points[i].at).dot(&component.directions[i]))
        });
        let inverse = on_bubbles.try_inverse().unwrap_or(DMatrix::zeros(count, count));
        let violation = |m: usize| Functional {
            row: -self.integral(constraint(m).1, |i| constraint(m).0.velocities[i]),
            constant: self.integral(constraint(m).1, |i| self.speed(i)),
        };
        let amplitudes = combine(&inverse, &(0..count).map(violation).collect::<Vec<_>>());

        let among = DMatrix::from_fn(count, count, |i, j| energy(inner, &shapes[i], &shapes[j]));
        let mut residuals = combine(&among, &amplitudes);
        for (j, (amplitude, residual)) in amplitudes.iter().zip(&mut residuals).enumerate() {
            let (row, work) = volume_terms(self.weak.wall.space, &shapes[j], inner);
            add_outer(&mut local.stiffness, &amplitude.row, &residual.row);
            (residual.row, residual.constant) = (residual.row + row, residual.constant - work);
            add_outer(&mut local.matrix, &amplitude.row, &residual.row);
            add_outer(&mut local.matrix, &row, &amplitude.row);
            local.load -= amplitude.row * residual.constant + row * amplitude.constant;
        }
        // What the bubbles' own equations leave over is the multiplier.
        let stresses = combine(&inverse.transpose(), &residuals);
        for ((component, &direction), stress) in
            components.iter().zip(&directions).zip(stresses.iter().step_by(modes.len()))
        {
            let row = stress.row * modes[0][0] - self.mean(|i| component.stresses[i]);
            let excess = Functional { row, constant: stress.constant * modes[0][0] };
            local.readings.push(Reading { facet: self.facet, direction, excess });
        }
        for (j, (shape, amplitude)) in shapes.into_iter().zip(amplitudes).enumerate() {
            let parts = directions.iter().enumerate().map(|(k, direction)| direction * inverse[(j, k * modes.len())]);
            local.bubbles.push(WallBubble {
                facet: self.facet,
                shape,
                amplitude,
                stress: modes[0][0] * parts.sum::<Point>(),
            });
        }
    }
}

pub(super) fn combine(matrix: &DMatrix<f64>, parts: &[Functional]) -> Vec<Functional> {
    let constants = matrix * DVector::from_iterator(parts.len(), parts.iter().map(|part| part.constant));
    let row = |i: usize| parts.iter().enumerate().map(|(j, part)| matrix[(i, j)] * part.row).sum();
    constants.iter().enumerate().map(|(i, &constant)| Functional { row: row(i), constant }).collect()
}

/// Adds the terms between the bubbles of different facets that share a cell, on one wall or on two.
pub fn couple_bubbles(terms: &CellTerms, force: &BodyForce, walls: &mut [WallTerms]) -> Result<()> {
    let (space, cell_of) = (&terms.space, |bubble: &WallBubble| terms.space.mesh.cell_behind(bubble.facet));
    let owned =
        walls.iter().enumerate().flat_map(|(index, wall)| wall.bubbles.iter().map(move |bubble| (index, bubble)));
    let mut all: Vec<_> = owned.collect();
    all.sort_by_key(|(_, bubble)| cell_of(bubble));
    let is_shared = |same: &&[(usize, &WallBubble)]| same.iter().any(|(_, bubble)| bubble.facet != same[0].1.facet);
    let shared: Vec<_> = all.chunk_by(|a, b| cell_of(a.1) == cell_of(b.1)).filter(is_shared).collect();
    let inner = inner_points(terms, force, &shared.iter().map(|same| cell_of(same[0].1)).collect::<Vec<_>>())?;

    let mut added = vec![(Vec::new(), Vec::new()); walls.len()];
    for (same, inner) in shared.iter().zip(inner.chunks(Rule::for_errors(space.simplex()).points.len())) {
        let pairs = same.iter().flat_map(|&(index, test)| same.iter().map(move |&(_, trial)| (index, test, trial)));
        for (index, test, trial) in pairs.filter(|(_, test, trial)| test.facet != trial.facet) {
            let (coupling, (entries, load)) = (energy(inner, &test.shape, &trial.shape), &mut added[index]);
            let part = |bubble: &WallBubble, a: usize| bubble.amplitude.row.fixed_rows::<3>(place(a, 0)).into_owned();
            for (a, row) in Reach::Facet.nodes(space, test.facet) {
                load.push((row, (-coupling * trial.amplitude.constant * part(test, a)).push(0.0).into()));
                let block = |b: usize| coupling / terms.units.force() * part(test, a) * part(trial, b).transpose();
                entries.extend(Reach::Facet.nodes(space, trial.facet).map(|(b, column)| (row, column, block(b))));
            }
        }
    }
    for (wall, (entries, load)) in walls.iter_mut().zip(added).filter(|(_, (entries, _))| !entries.is_empty()) {
        wall.matrices.push(SparseMatrix::from_entries(entries));
        wall.load.extend(load);
    }
    Ok(())
}
