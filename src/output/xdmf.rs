//! The XDMF files that tell ParaView where the fields lie.
//!
//! A 3D mesh one point thick, with data at the points, is the one layout that all of ParaView's
//! XDMF readers get right. VisIt wants the origin in the other order; `docs/output.md` says how.

use std::io::{self, Write};
use std::path::Path;

use super::{Layout, disk};
use crate::Result;

/// An `f32` array of the shape [`Layout::field_shape`].
pub(crate) struct FieldName {
    /// What ParaView calls it.
    pub name: String,
    /// Its path in the HDF5 file.
    pub dataset: String,
    /// 1 or 3.
    pub components: usize,
}

/// A time, and the HDF5 file beside the XDMF file that holds its fields.
pub(crate) struct Frame {
    pub time: f64,
    pub file: String,
}

/// Replaces `path` in one step. One rank calls this.
pub(crate) fn write(path: &Path, layout: &Layout, fields: &[FieldName], frames: &[Frame]) -> Result<()> {
    disk::replace(path, |out| {
        writeln!(out, "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<Xdmf Version=\"3.0\">\n<Domain>")?;
        writeln!(out, r#"<Grid Name="solution" GridType="Collection" CollectionType="Temporal">"#)?;
        for frame in frames {
            write_frame(out, layout, fields, frame)?;
        }
        writeln!(out, "</Grid>\n</Domain>\n</Xdmf>")
    })
}

fn write_frame(out: &mut impl Write, layout: &Layout, fields: &[FieldName], frame: &Frame) -> io::Result<()> {
    let shape = |components| {
        layout.field_shape(components).iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
    };
    let [dx, dy] = [0, 1].map(|axis| layout.grid.spacing(axis) / layout.points[axis] as f64);
    let x = layout.grid.lower[0] + 0.5 * dx;
    let (y, dy) = if layout.grid.dimensions == 2 { (layout.grid.lower[1] + 0.5 * dy, dy) } else { (0.0, dx) };
    writeln!(out, "<Grid Name=\"solution\" GridType=\"Uniform\">\n  <Time Value=\"{:?}\"/>", frame.time)?;
    writeln!(out, r#"  <Topology TopologyType="3DCoRectMesh" Dimensions="{}"/>"#, shape(1))?;
    writeln!(out, r#"  <Geometry GeometryType="ORIGIN_DXDYDZ">"#)?;
    for [z, y, x] in [[0.0, y, x], [dx, dy, dx]] {
        let kind = r#"NumberType="Float" Precision="8" Format="XML""#;
        writeln!(out, r#"    <DataItem Dimensions="3" {kind}>{z:?} {y:?} {x:?}</DataItem>"#)?;
    }
    writeln!(out, "  </Geometry>")?;
    let file = frame.file.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    for FieldName { name, dataset, components } in fields {
        let (shape, kind) = (shape(*components), if *components == 1 { "Scalar" } else { "Vector" });
        writeln!(out, r#"  <Attribute Name="{name}" AttributeType="{kind}" Center="Node">"#)?;
        let kind = r#"NumberType="Float" Precision="4" Format="HDF""#;
        writeln!(out, r#"    <DataItem Dimensions="{shape}" {kind}>{file}:{dataset}</DataItem>"#)?;
        writeln!(out, "  </Attribute>")?;
    }
    writeln!(out, "</Grid>")
}
