//! Carries a module's debug information and annotations over to what was linked.

use lockstep_debug::{Attached, Information, Request};
use lockstep_link::Linked;
use lockstep_source::File;
use lockstep_wasm::Module;

use crate::error::Error;
use crate::options::Options;

pub(crate) fn read<'a>(module: &'a Module<'a>, options: &'a Options) -> Result<Information<'a>, Error> {
    let request = Request {
        keeps_dwarf: !options.strip.debug && !options.strip.dwarf,
        source_map: options.source_map.as_deref(),
        source_map_url: options.source_map_url.as_deref(),
    };
    Information::read(module, request).map_err(Error::SourceMap)
}

pub(crate) fn attach(
    information: &Information<'_>,
    linked: &mut Linked,
    options: &Options,
) -> Result<Attached, Error> {
    // Text has no offsets of its own: those that count are the ones that it is assembled to.
    if options.as_text && information.wanted().is_some() {
        let text = lockstep_print::wasm_text(&linked.bytes, &mut Vec::new()).map_err(Error::Unprintable)?;
        let file = File::read(text.as_bytes()).map_err(|error| Error::Unprintable(error.message))?;
        linked.bytes = file.binary().to_vec();
    }
    let attached = information.attach(linked);
    linked.functions = Vec::new();
    Ok(attached)
}
