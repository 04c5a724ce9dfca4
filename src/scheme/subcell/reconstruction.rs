//! The values at the faces of subcells and the fluxes between them, a batch of troubled cells at a time.

use std::ops::Range;

use super::gather::Gather;
use super::hancock::Hancock;
use super::stencil::Stencil;
use super::store::SubcellStore;
use crate::basis::Basis;
use crate::case::Case;
use crate::equations::{FaceValue, Flux, Law, Spacing, State};
use crate::grid::{Field, Marks, Scales};
use crate::scheme::tracers::subcell::SubcellTracers;
use crate::simd::{Compression, Lanes, Mask, copy};

/// What a reconstruction reads and writes.
pub(in crate::scheme) struct Workspace<'a> {
    pub state: &'a Field,
    pub troubled: &'a Marks,
    pub store: &'a mut SubcellStore,
    /// That of an equilibrium, whose cells have come in the same order.
    pub at_rest: Option<&'a SubcellStore>,
    /// If the state is itself an equilibrium.
    pub unbalanced: Option<&'a Marks>,
    /// With the one-step scheme.
    pub prediction: Option<Prediction<'a>>,
}

/// For cells of a band with that [`crate::grid::Band::scale`].
pub(in crate::scheme) struct Prediction<'a> {
    pub dt: f64,
    pub scale: f64,
    /// At the Gauss points, if it varies.
    pub gravity: Option<&'a Field>,
    /// Where the predicted means go. An equilibrium has none: it stays as it is, and the store's
    /// spare vectors keep what would have changed it.
    pub predicted: Option<&'a mut Field>,
}

pub(in crate::scheme) trait Reconstruction {
    /// Takes in the troubled cells of some tiles in row `j`, and stores the results of each batch that gets full.
    fn add(&mut self, workspace: &mut Workspace, j: isize, tiles: Range<usize>);

    /// Stores those of the rest.
    fn flush(&mut self, workspace: &mut Workspace);
}

pub(in crate::scheme) fn reconstruction<V: Lanes, L: Law, const N: usize>(
    law: L,
    case: &Case,
    tracers: usize,
) -> Box<dyn Reconstruction> {
    let (basis, step) = (Basis::new(N - 1), Stencil::<L, N>::STEP);
    // From a Gauss point to the one before it, which may lie across the face, and to its
    // subcell's lower end. The upper side is the mirror image, to the last bit.
    let lower = |p: usize| {
        let before = if p == 0 { -2.0 - basis.nodes[0] } else { basis.nodes[p - 1] };
        [basis.nodes[p] - before, basis.nodes[p] - basis.subcell_edge(p)]
    };
    let spacings = std::array::from_fn(|p| {
        let [lower, upper] = [lower(p), lower(N - 1 - p)];
        Spacing::new([lower[0], upper[0]], [lower[1], upper[1]])
    });
    Box::new(Muscl::<V, L, N> {
        law,
        flux: case.scheme.flux,
        spacings,
        axes: (0..(N - 1) * step).map(|face| face % step / Stencil::<L, N>::LINES).collect(),
        gather: Gather::new(L::VARIABLES + tracers),
        means: vec![[V::zero(); _]; Stencil::<L, N>::MEANS],
        faces: [(); 2].map(|()| vec![FaceValue::zero(); Stencil::<L, N>::SUBCELLS]),
        fluxes: vec![[V::zero(); _]; (N - 1) * step],
        hancock: Hancock::new(law, &case.grid, case.gravity.constant(), tracers),
        unbalanced: [V::zero(); 2],
        tracers: (tracers > 0).then(|| SubcellTracers::new(&basis, tracers)),
    })
}

/// Its arrays are those of a [`Stencil`], and hold the batch at hand.
struct Muscl<V, L, const N: usize> {
    law: L,
    flux: Flux,
    spacings: [Spacing; N],
    /// The axis of each face inside a cell.
    axes: Vec<usize>,
    gather: Gather<V, L, N>,
    /// The primitive variables.
    means: Vec<State<V>>,
    /// At the lower and the upper face of each subcell.
    faces: [Vec<FaceValue<V>>; 2],
    /// Through the faces inside.
    fluxes: Vec<State<V>>,
    hancock: Hancock<V, L, N>,
    /// In an equilibrium, 1 for the cells of this batch and the next that are unbalanced.
    unbalanced: [V; 2],
    tracers: Option<SubcellTracers<V, L, N>>,
}

impl<V: Lanes, L: Law, const N: usize> Reconstruction for Muscl<V, L, N> {
    fn add(&mut self, workspace: &mut Workspace, j: isize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (state, marks) = (workspace.state, workspace.troubled.row(j));
                for t in tiles.filter(|&t| marks[t] != 0) {
                    if workspace.prediction.is_some() && marks[t] & state.own_bits(j, t) == 0 {
                        continue;
                    }
                    let first = workspace.store.push(workspace.troubled, j, t);
                    let (offset, mut later) = (first % V::WIDTH, 0);
                    let compression = Compression::new(marks[t], offset);
                    self.gather.add(state, j, t, compression);
                    if let Some(unbalanced) = workspace.unbalanced {
                        let [batch, overflow] = &mut self.unbalanced;
                        compression.append(
                            V::splat(1.0).keep(V::mask_of(unbalanced.row(j)[t])),
                            batch,
                            overflow,
                        );
                    }
                    if let Some(Prediction { scale, gravity, predicted, .. }) = &workspace.prediction {
                        let gravity = gravity.map_or(&[][..], |field| field.tile(j, t));
                        self.gather.add_surroundings(*scale, state.curvatures(j, t), gravity, compression);
                        if predicted.is_some() {
                            later = (offset..V::WIDTH).fold(marks[t], |bits, _| bits & bits.wrapping_sub(1));
                            self.hancock.tiles.push((j, t, marks[t] & !later, offset));
                        }
                    }
                    if offset + marks[t].count_ones() as usize >= V::WIDTH {
                        self.finish(workspace, first / V::WIDTH);
                    }
                    if later != 0 {
                        self.hancock.tiles.push((j, t, later, 0));
                    }
                }
            },
        )
    }

    fn flush(&mut self, workspace: &mut Workspace) {
        if let Some(batch) = workspace.store.end_batch() {
            self.finish(workspace, batch);
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Muscl<V, L, N> {
    const LINES: usize = Stencil::<L, N>::LINES;
    const STEP: usize = Stencil::<L, N>::STEP;
    const SUBCELLS: usize = Stencil::<L, N>::SUBCELLS;

    /// Works out the batch at hand, which has that number.
    #[inline(never)]
    fn finish(&mut self, workspace: &mut Workspace, batch: usize) {
        self.reconstruct(&workspace.state.scales);
        if const { L::IS_GAS }
            && let Some(tracers) = &mut self.tracers
        {
            tracers.reconstruct(&self.gather.batch);
        }
        if let Some(prediction) = &mut workspace.prediction {
            let at_rest = workspace.at_rest.map(|store| &store.batch(batch)[store.spare()..]);
            let spare = workspace.store.spare();
            self.predict(prediction, at_rest, &mut workspace.store.batch_mut(batch)[spare..]);
        }
        let [lower, upper] = &self.faces;
        let sides = [&upper[..Self::SUBCELLS - Self::STEP], &lower[Self::STEP..]];
        self.law.double_subcell_fluxes(self.flux, &self.axes, sides, &mut self.fluxes);
        self.store(workspace.store, batch);
        if const { L::IS_GAS } && workspace.unbalanced.is_some() {
            workspace.store.clear_inside(batch, self.unbalanced[0]);
            self.unbalanced.swap(0, 1);
        }
        if const { L::IS_GAS }
            && let Some(tracers) = &self.tracers
        {
            tracers.store(workspace.store, workspace.at_rest, batch);
        }
        self.gather.next_batch();
    }

    fn predict(&mut self, prediction: &mut Prediction, at_rest: Option<&[V]>, spare: &mut [V]) {
        let Self { hancock, gather, means, faces, tracers, .. } = self;
        hancock.find_changes(means, faces, gather.surroundings(), prediction.dt);
        let Some(predicted) = &mut prediction.predicted else {
            let changes = hancock.changes.iter().flat_map(|change| &change[..L::VARIABLES]);
            return spare.iter_mut().zip(changes).for_each(|(slot, change)| *slot = *change);
        };
        hancock.move_faces(&gather.batch, means, faces, at_rest);
        let step = (gather.surroundings().scale, prediction.dt);
        if const { !L::IS_GAS } {
            hancock.bound_faces(means, faces, step);
        } else if let Some(tracers) = tracers {
            tracers.predict(means, &hancock.per_width, step, &mut hancock.predicted);
        }
        hancock.scatter(predicted);
    }

    fn reconstruct(&mut self, scales: &Scales) {
        V::run(
            #[inline(always)]
            || {
                let (law, means) = (self.law, &mut self.means[..Stencil::<L, N>::MEANS]);
                let gathered = &self.gather.batch[..L::VARIABLES * Stencil::<L, N>::GATHERED];
                for point in 0..Stencil::<L, N>::POINTS {
                    let primitives = law.primitives(0, &Stencil::<L, N>::state(gathered, point));
                    for axis in 0..L::DIMENSIONS {
                        copy(
                            &L::turn(axis, &primitives)[..L::VARIABLES],
                            &mut means[Self::STEP + Stencil::<L, N>::of_point(axis, point)],
                        );
                    }
                }
                for side in 0..2 {
                    for axis in 0..L::DIMENSIONS {
                        for line in 0..Self::LINES {
                            let n = Stencil::<L, N>::index(axis, line, side);
                            let u = Stencil::<L, N>::state(gathered, Stencil::<L, N>::POINTS + n);
                            copy(
                                &law.primitives(axis, &u)[..L::VARIABLES],
                                &mut means[Stencil::<L, N>::of_outer(n)],
                            );
                        }
                    }
                }
                let mut thinnest = gathered[0];
                for point in 1..Stencil::<L, N>::POINTS {
                    thinnest = thinnest.min(gathered[point]);
                }
                let is_thin = (!V::splat(scales.thin_density).le(thinnest)).any();
                let [lower, upper] = &mut self.faces;
                let (lower, upper) = (&mut lower[..Self::SUBCELLS], &mut upper[..Self::SUBCELLS]);
                for first in (0..Self::SUBCELLS).step_by(Self::LINES) {
                    let means = &means[Self::STEP + first..][..Self::LINES];
                    let mut shock = law.shock_across(means);
                    // The flux beside a shock smears contacts too, which mixes a hot vacuum with the gas around it.
                    if L::IS_GAS && is_thin {
                        for mean in means {
                            shock = V::select(
                                scales.is_hot_vacuum(mean[0], mean[L::ENERGY]),
                                V::splat(1.0),
                                shock,
                            );
                        }
                    }
                    for at in first..first + Self::LINES {
                        (lower[at].shock, upper[at].shock) = (shock, shock);
                    }
                }
                law.reconstruct(means, &self.spacings, [lower, upper]);
            },
        )
    }

    fn store(&self, store: &mut SubcellStore, batch: usize) {
        V::run(
            #[inline(always)]
            || {
                let (variables, length) = (store.layout.variables, store.face_length());
                let mut values = store.batch_mut::<V>(batch);
                for axis in 0..L::DIMENSIONS {
                    for side in 0..2 {
                        let faces = &self.faces[side][Stencil::<L, N>::index(axis, 0, side * (N - 1))..]
                            [..Self::LINES];
                        let slots = values.split_off_mut(..length).expect("a batch has all faces");
                        for (line, face) in faces.iter().enumerate() {
                            copy(&face.primitives[..L::VARIABLES], &mut slots[line * variables..]);
                        }
                        slots[length - 1] = faces[0].shock;
                    }
                }
                let fluxes = &self.fluxes[..Self::SUBCELLS - Self::STEP];
                for (n, flux) in fluxes.iter().enumerate() {
                    let flux = L::turn(n % Self::STEP / Self::LINES, flux);
                    copy(&flux[..L::VARIABLES], &mut values[n * variables..]);
                }
            },
        )
    }
}
