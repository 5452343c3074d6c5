package mwrp;

import java.io.File;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;

/**
 * libmwrp.so, and the search for it.
 *
 * @param origin where it was found, for messages
 */
record Library(String origin, SymbolLookup symbols) {
    private static final String PROPERTY = "mwrp.library";

    /** The name with the ABI's version, so that a library with another ABI is never picked up. */
    private static final String FILE = "libmwrp.so.1";

    /** Loads the library for the life of the process. A file that was named or found is never passed over for another. */
    static Library find() {
        String named = System.getProperty(PROPERTY);
        if (named != null) {
            return load(new File(named), "-D" + PROPERTY);
        }
        String path = System.getProperty("java.library.path", "");
        for (String directory : path.split(File.pathSeparator)) {
            File file = new File(directory, FILE);
            if (!directory.isEmpty() && file.exists()) {
                return load(file, "java.library.path");
            }
        }
        return load(FILE, FILE + " is not in java.library.path (" + path + "), and the system's loader cannot load it: give its path with -D" + PROPERTY + "=FILE");
    }

    private static Library load(File file, String source) {
        String why = file.isFile() ? "it is not a library for this processor and C library" : "there is no such file";
        return load(file.getAbsolutePath(), "cannot load " + file + ", from " + source + ": " + why);
    }

    @SuppressWarnings("restricted")
    private static Library load(String name, String failure) {
        try {
            return new Library(name, SymbolLookup.libraryLookup(name, Arena.global()));
        } catch (IllegalArgumentException e) {
            throw new UnsatisfiedLinkError(failure); // e says only that it could not be opened
        }
    }

    MemorySegment function(String name) {
        MemorySegment address = symbols.find(name).orElse(null);
        if (address == null) {
            throw new UnsatisfiedLinkError(origin + " has no " + name + ": use a libmwrp.so that is as new as mwrp.jar");
        }
        return address;
    }
}
