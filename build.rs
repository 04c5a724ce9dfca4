//! Says what to install when the HDF5 that was found cannot write in parallel, and tells the
//! tests whether they can use AVX2.

const ADVICE: &str = "\
the HDF5 that was found is serial, and shocklet needs one built with MPI.
Debian, Ubuntu: apt-get install libhdf5-openmpi-dev
Fedora, RHEL: dnf install hdf5-openmpi-devel
On a cluster: load the parallel HDF5 module, and set HDF5_DIR to its folder";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(built_on_avx2)");
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        println!("cargo::rustc-cfg=built_on_avx2");
    }
    // The build script of hdf5-metno-sys sets this from the library's header.
    if std::env::var_os("DEP_HDF5_HAVE_PARALLEL").is_none() {
        for line in ADVICE.lines() {
            println!("cargo::error={line}");
        }
    }
}
