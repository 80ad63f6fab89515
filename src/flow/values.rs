//! A flow's values in a cell, and at a point.

use super::{Flow, Problem};
use crate::algebra::{PRESSURE, Point, threads, velocity_of};
use crate::boundary::Friction;
use crate::fem::{Bubble, LocalVector, Rule, place};
use crate::mesh::{Barycentric, Location, MAX_NODES};

impl Flow {
    /// For a node of a Tresca wall.
    pub fn friction_at(&self, node: u32) -> &Friction {
        &self.frictions[self.frictions.partition_point(|friction| friction.node < node)]
    }

    /// The walls' bubbles in a cell.
    #[inline(always)]
    pub fn bubbles_in(&self, cell: usize) -> impl Iterator<Item = Bubble> {
        let rest = &self.bubbles[self.bubbles.partition_point(|bubble| (bubble.0 as usize) < cell)..];
        rest.iter().take_while(move |bubble| bubble.0 as usize == cell).map(|bubble| bubble.1)
    }
}

impl Problem {
    /// The velocity without its bubbles at a cell's vertices and edges, and the solver's part of the pressure at
    /// its vertices.
    #[inline(always)]
    pub fn on_cell(&self, flow: &Flow, cell: usize) -> ([Point; MAX_NODES], [f64; 4]) {
        let (space, mut velocities, mut pressures) = (self.space(), [Point::zeros(); MAX_NODES], [0.0; 4]);
        for (velocity, &node) in velocities.iter_mut().zip(space.cell(cell)) {
            *velocity = velocity_of(&flow.nodes[node as usize]);
        }
        if space.is_linear {
            for (node, &[a, b]) in (space.width()..).zip(space.simplex().edges()) {
                velocities[node] = (velocities[a] + velocities[b]) / 2.0;
            }
        }
        for vertex in 0..space.simplex().vertices() {
            pressures[vertex] = flow.nodes[space.cell(cell)[vertex] as usize][PRESSURE];
        }
        (velocities, pressures)
    }

    /// The rest of the velocity.
    #[inline(always)]
    pub fn bubbles_in(&self, flow: &Flow, cell: usize) -> impl Iterator<Item = Bubble> {
        let own = self
            .bubbles
            .as_ref()
            .map(|bubbles| bubbles.of_cell(&self.terms, cell, &flow.nodes, flow.density, &flow.accelerations));
        own.into_iter().chain(flow.bubbles_in(cell))
    }

    /// The unknowns of a boundary facet's cell.
    pub fn behind(&self, flow: &Flow, facet: u32) -> LocalVector {
        let (velocities, pressures) = self.on_cell(flow, self.space().mesh.cell_behind(facet));
        let mut unknowns = LocalVector::zeros();
        (0..MAX_NODES).for_each(|a| unknowns.fixed_rows_mut::<3>(place(a, 0)).copy_from(&velocities[a]));
        (0..4).for_each(|v| unknowns[place(v, PRESSURE)] = pressures[v]);
        unknowns
    }

    pub(super) fn wall_bubbles(&self, flow: &Flow) -> Vec<(u32, Bubble)> {
        let mut bubbles = Vec::new();
        for bubble in self.boundaries.walls.iter().flat_map(|wall| wall.bubbles.iter().chain(&wall.amendments)) {
            let cell = self.space().mesh.facets[bubble.facet as usize].cell;
            let amplitude = bubble.amplitude.of(&self.behind(flow, bubble.facet));
            let parts = bubble.shape.iter().filter(|part| part.amplitude != Point::zeros());
            bubbles.extend(parts.map(|part| (cell, part.scaled(amplitude))));
        }
        bubbles.sort_by_key(|bubble| bubble.0);
        bubbles
    }

    /// The part of the pressure that the solver never sees.
    pub fn known_pressure(&self, flow: &Flow, cell: usize, at: &Barycentric) -> f64 {
        self.force.known_pressure.at(&self.space().mesh, cell, at) + flow.levels[self.space().piece_of_cell(cell)]
    }

    /// The pressure at a node of the mesh.
    pub fn pressure(&self, flow: &Flow, node: u32) -> f64 {
        let (space, own) = (self.space(), self.space().node_of(node) as usize);
        let solved: f64 = space.parents(own).iter().map(|&end| flow.nodes[end as usize][PRESSURE] / 2.0).sum();
        solved + flow.levels[space.piece(own)] + self.force.known_pressure.at_node(&space.mesh, node)
    }

    /// ∫ |u|² / 2, without the bubbles.
    pub fn kinetic_energy(&self, flow: &Flow) -> f64 {
        let (space, overlaps) = (self.space(), self.space().overlaps());
        threads::sum(space.mesh.cell_count(), |cell| {
            let value = |a: usize| velocity_of(&flow.nodes[space.cell(cell)[a] as usize]);
            if !space.mesh.curved[cell] {
                let row =
                    |a: usize| value(a).dot(&(0..space.width()).map(|b| overlaps[a][b] * value(b)).sum::<Point>());
                return space.mesh.linear_gradients(cell, 1.0).1 * (0..space.width()).map(row).sum::<f64>() / 2.0;
            }
            let map = space.mesh.map(cell);
            let at_point = |(at, weight): &(_, f64)| {
                let velocity: Point =
                    space.basis(at).iter().take(space.width()).enumerate().map(|(a, phi)| *phi * value(a)).sum();
                weight * map.linear_gradients(at, 1.0).1 * velocity.norm_squared() / 2.0
            };
            Rule::curved(space.simplex()).points.iter().map(at_point).sum()
        })
    }

    /// The velocity and the pressure.
    pub fn at(&self, flow: &Flow, Location { cell, at }: Location) -> (Point, f64) {
        let (velocities, pressures) = self.on_cell(flow, cell);
        let nodal = velocities.iter().zip(self.space().simplex().basis(&at)).map(|(u, phi)| u * phi);
        let velocity = nodal.chain(self.bubbles_in(flow, cell).map(|bubble| bubble.velocity(&at))).sum();
        let solved: f64 = pressures.iter().zip(at).map(|(p, weight)| p * weight).sum();
        (velocity, solved + self.known_pressure(flow, cell, &at))
    }
}
