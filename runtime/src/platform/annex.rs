//! Data that is added to a finished executable.

use std::io;
use std::path::Path;

cfg_if::cfg_if! {
    // A Mach-O with a tail cannot be signed, and on Apple silicon one that is not signed does not run.
    if #[cfg(target_os = "macos")] {
        const SECTION: &str = "esojit";

        pub fn attach(executable: Vec<u8>, data: &[u8]) -> io::Result<Vec<u8>> {
            let mut whole = Vec::new();
            libsui::Macho::from(executable)
                .and_then(|image| image.write_section(SECTION, data.to_vec())?.build_and_sign(&mut whole))
                .map_err(|error| io::Error::other(error.to_string()))?;
            Ok(whole)
        }

        pub fn read(_own_file: &Path, _former_size: u64, _length: u64) -> io::Result<Vec<u8>> {
            Ok(libsui::find_section(SECTION)?.unwrap_or_default().to_vec())
        }
    } else {
        use std::io::{Read, Seek};

        pub fn attach(mut executable: Vec<u8>, data: &[u8]) -> io::Result<Vec<u8>> {
            executable.extend(data);
            Ok(executable)
        }

        /// Gives what is where the data was put. More may have been appended since, such as a signature.
        pub fn read(own_file: &Path, former_size: u64, length: u64) -> io::Result<Vec<u8>> {
            let (mut file, mut data) = (std::fs::File::open(own_file)?, Vec::new());
            file.seek(io::SeekFrom::Start(former_size))?;
            file.take(length).read_to_end(&mut data).map(|_| data)
        }
    }
}
