//! All parts at once: the same bytes on any number of ranks, and after a resume.

use std::fs;

use crate::common::{Run, expect_status, results, run_command, shocklet, snapshots};

const CASE: &str = "
[equations]
tracers = ['fuel', 'air', 'ash']
gravity = [-0.5, 0]
equilibrium = 'air'

[grid]
geometry = 'axisymmetric'
x = [0, 1.5]
y = [0, 1]
cells = [72, 48]

[time]
end = 0.04

[scheme]
degree = 1

[states]
air = { density = 'exp(-x/2)', pressure = 'exp(-x/2)', air = 1 }

[[initial]]
where = 'hypot(x - 0.3, y) < 0.2'
from = 'charge.csv'

[[initial]]
use = 'air'

[[deposit]]
at = [0.5, 0.3]
energy = 0.3

[[solid]]
where = 'hypot(x - 0.62, y) < 0.1'

[[solid]]
where = 'abs(x - 0.5) < dx and y > 0.35'

[boundary]
left = [{ where = 'y < 0.2', use = { kind = 'inlet', density = 2, velocity = [1, 0], pressure = 1, ash = 1 } }, 'wall']
right = 'outflow'
top = 'wall'

[output]
probes = { nose = [0.5, 0], far = [1.5, 1], middle = [0.375, 0.25] }
";
const TABLE: &str = "x y density pressure fuel air\n0 0 2 9 1 0\n1 0 3 9 0 1\n0 1 2 5 1 0\n1 1 2 5 0.5 0.5";

#[test]
fn any_number_of_ranks_and_a_resume_give_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("case.toml"), CASE).unwrap();
    fs::write(folder.path().join("charge.csv"), TABLE).unwrap();
    let case = folder.path().join("case.toml").display().to_string();
    let planar =
        ["grid.geometry=planar", "boundary.bottom=wall", "grid.adapt=true", "indicator.kind=multiwavelet"];
    for (n, settings) in
        [&[][..], &["grid.adapt=true"], &["scheme.limiter=moment", "scheme.degree=2"], &planar]
            .into_iter()
            .enumerate()
    {
        let (alone, many) = (Run::new(1, &case, settings), Run::new(5 + n, &case, settings));
        assert!(results(many.path()) == results(alone.path()), "{settings:?}");
        assert_eq!(many.text("probes.csv"), alone.text("probes.csv"));
        let out = folder.path().join(n.to_string());
        for (ranks, limit) in [(2, &["time.max_steps=14"][..]), (3, &[])] {
            expect_status(run_command(ranks, &case, &[settings, limit].concat(), &out).arg("--resume"), 0);
        }
        let ((files, history), whole) = (results(&out), results(alone.path()));
        assert!(files.len() == 3 && files[2] == whole.0[1] && history == whole.1, "{settings:?}");
        assert_eq!(fs::read_to_string(out.join("probes.csv")).unwrap(), alone.text("probes.csv"));

        if n == 1 {
            expect_status(shocklet(1).arg("plot").arg(&out), 0);
            assert!(out.join("plots/tracer-ash.png").exists());
        }
        expect_status(
            shocklet(2).arg("resample").arg(&snapshots(&out)[2]).arg("--out").arg(out.join("uniform.h5")),
            0,
        );
    }
}
