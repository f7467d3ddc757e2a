#pragma once

#include "common/formats/io/input_file.h"

namespace fwi {

enum class Signature { kNone, kHdf5, kNpy };

/// Recognises the formats that start with a magic number. Throws InputError, with the cure, for an
/// empty file and for an archive, a workbook or something else that needs unpacking first.
Signature ReadSignature(const FileReader& reader);

}  // namespace fwi
