//! The cut cells of a rank, from one stage to the next.

use super::exchange::{Exchange, Slot};
use crate::Result;
use crate::body::{Point, Subcell};
use crate::case::Case;
use crate::equations::Values;
use crate::grid::{Band, Field, Piece, Place, Scales};
use crate::parallel::{Comm, Halo};
use crate::scheme::{
    CutFluxes, CutMesh, CutState, FaceList, RiemannSolver, Step, UserSource, advance, finish,
};
use crate::solver::mesh::patches::Mesh;

/// A cell, and `2 * axis + side`.
type CellEdge = ([usize; 2], usize);

pub(in crate::solver) struct CutCells {
    case: Case,
    pub mesh: CutMesh,
    pub state: CutState,
    pub fluxes: CutFluxes,
    /// Through the faces from plain cells to cut ones, for the state and for any equilibrium.
    pub borders: [FaceList; 2],
    /// The flags of the cut cells, and of the plain ones beside them, which are always troubled.
    pub flags: [Vec<usize>; 2],
    /// The cells that have failed in the step at hand. Their control volumes take it again without slopes.
    pub flat: Vec<Place>,
    /// Whether [`Self::state`] is that of the field.
    pub is_loaded: bool,
    pub halo: Halo,
    /// What the mesh was made for.
    made_for: (Vec<[usize; 2]>, Vec<CellEdge>),
    exchange: Exchange,
    /// The rank's subcells that hold the values of a node, in the order of the rows.
    holders: Vec<(Slot, usize)>,
    /// One of them for each node that is updated, with its new values.
    updated: Vec<(Slot, Values)>,
}

impl CutCells {
    /// Collective. It has no cells yet.
    pub fn new(case: &Case, comm: &Comm) -> Self {
        Self {
            case: case.clone(),
            mesh: CutMesh::default(),
            state: CutState::new(&CutMesh::default(), case),
            fluxes: CutFluxes::default(),
            borders: Default::default(),
            flags: Default::default(),
            flat: Vec::new(),
            is_loaded: false,
            halo: Halo::new(comm),
            made_for: Default::default(),
            exchange: Exchange::default(),
            holders: Vec::new(),
            updated: Vec::new(),
        }
    }

    /// Collective: finds them in a field on a new mesh.
    pub fn follow(&mut self, mesh: &Mesh, field: &Field) -> Result<()> {
        let (case, n) = (&self.case, self.case.scheme.degree + 1);
        let cells: Vec<_> = mesh.cells_near_bodies(field).filter(|&(_, place)| field.is_cut(place)).collect();
        let borders: Vec<_> = mesh
            .body_faces(case, field)
            .filter(|face| face.is_cut)
            .map(|face| ((face.cell, face.edge), face.place))
            .collect();
        let wanted: (Vec<_>, Vec<_>) =
            (cells.iter().map(|it| it.0).collect(), borders.iter().map(|it| it.0).collect());
        let geometry = case.solids.cut.as_ref().expect("the bodies are cut");
        let made = (wanted != self.made_for).then(|| CutMesh::new(case, geometry, &wanted.0, &wanted.1));
        if let Some(made) = mesh.team.comm.agree(made.transpose())? {
            (self.state, self.made_for) = (CutState::new(&made, case), wanted);
            self.mesh = made;
        }
        self.exchange =
            Exchange::new(mesh, self.mesh.nodes.iter().map(|node| node.volume.root), n, &mut self.halo);
        self.flags = [
            cells.iter().map(|it| mesh.number(it.1)).collect(),
            borders.iter().map(|it| mesh.number(it.1)).collect(),
        ];

        let slots = cells.iter().flat_map(|&(_, place)| (0..n * n).map(move |point| (place, point)));
        self.holders =
            slots.zip(&self.mesh.holders).filter_map(|(slot, node)| Some((slot, (*node)?))).collect();
        self.holders.sort_by_key(|&(([i, j], _), _)| [j, i]);
        self.updated.resize(self.mesh.updated, Default::default());
        self.holders.iter().for_each(|&(slot, node)| self.updated[node].0 = slot);

        let edges = borders.iter().map(|&((_, edge), place)| (place, edge));
        self.borders = [case.all_variables(), case.variables()]
            .map(|variables| FaceList::new(edges.clone(), n * variables));
        self.mesh.border_fluxes_at_rest(case.variables(), &mut self.borders[1].values);
        self.is_loaded = false;
        Ok(())
    }

    /// Collective: reads the values and finds the slopes, unless that is done.
    pub fn load(&mut self, field: &Field) {
        if !std::mem::replace(&mut self.is_loaded, true) {
            self.exchange.fetch(
                (field, &self.flat),
                self.case.all_variables(),
                &mut self.halo,
                &mut self.state,
            );
            self.state.reconstruct(&self.case, &self.mesh, &field.scales);
        }
    }

    /// Collective: gives all subcells of a control volume the values of its root, and zeros to those that are solid.
    pub fn unify(&mut self, field: &mut Field, bands: &[Band]) {
        self.is_loaded = false;
        self.load(field);
        self.updated.iter_mut().zip(&self.state.conserved).for_each(|((_, values), own)| *values = *own);
        for piece in bands.iter().flat_map(Band::own_pieces) {
            field.clear_solids(&piece);
            self.write(field, &piece);
        }
    }

    /// Finds their new values and the fluxes through their borders, once they are loaded. `earlier` is the state at the
    /// start of the step. Calls `fault` for each of the rank's cells that holds values which are not admissible.
    pub fn advance(
        &mut self,
        step: Step,
        (earlier, scales): (&Field, &Scales),
        (solve, source): (&RiemannSolver, Option<&mut Box<dyn UserSource>>),
        mut fault: impl FnMut(Place),
    ) {
        let (Self { case, mesh, state, fluxes, borders, updated, holders, is_loaded, .. }, mut start) =
            (self, Values::default());
        let variables = case.all_variables();
        fluxes.compute(case, mesh, state, step, solve);
        mesh.border_fluxes(state, fluxes, case.scheme.degree + 1, &mut borders[0].values);
        for (node, ((place, point), values)) in updated.iter_mut().enumerate() {
            if step.weight % 1.0 != 0.0 {
                start
                    .iter_mut()
                    .zip(earlier.at_point(*place, *point, variables))
                    .for_each(|(slot, value)| *slot = value);
            }
            *values = advance(case, mesh, state, fluxes, (node, &start), step);
        }
        if let Some(source) = source {
            source.advance_volumes(
                &state.conserved,
                &|node| mesh.nodes[node].centre,
                &mut updated.iter_mut().map(|it| &mut it.1),
                (&scales.tracer_weights, step),
            );
        }
        for (node, (_, values)) in updated.iter_mut().enumerate() {
            if !finish(values, state, step, scales) {
                holders.iter().filter(|holder| holder.1 == node).for_each(|&((place, _), _)| fault(place));
            }
        }
        *is_loaded = false;
    }

    /// Puts the new values into a piece.
    #[inline]
    pub fn write(&self, field: &mut Field, piece: &Piece) {
        let [first, end] = [piece.tiles.start, piece.tiles.end].map(|t| {
            let column = ((t - 1) * field.lanes()) as isize;
            self.holders.partition_point(|&(([i, j], _), _)| [j, i] < [piece.j, column])
        });
        for &((place, point), node) in &self.holders[first..end] {
            field.write_point(place, point, &self.updated[node].1[..self.case.all_variables()]);
        }
    }

    /// The nodes of cut cells whose roots are the rank's own, so that each counts on one rank. Each comes with its cell.
    pub fn own_nodes(&self) -> impl Iterator<Item = (usize, Place)> {
        self.exchange
            .own
            .iter()
            .take_while(|own| own.0 < self.mesh.updated)
            .map(|&(node, (place, _))| (node, place))
    }

    /// The primitive variables at a point of the control volume with a root, if that is the rank's own.
    pub fn primitive_at(&self, root: Subcell, point: Point) -> Option<Values> {
        let (node, _) = self.own_nodes().find(|&(node, _)| self.mesh.nodes[node].volume.root == root)?;
        let own = &self.mesh.nodes[node];
        let at_rest = self.case.equilibrium_state(point).and_then(Result::ok);
        Some(self.state.primitive_at(
            node,
            self.case.grid.offset(own.centre, point),
            at_rest.map_or(own.at_rest[1], |state| self.case.equations.primitive(state)[3]),
        ))
    }
}
