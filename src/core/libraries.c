/* The versions of the libraries underneath, for reports of faults. */
#include <ruelle/context.h>

#include <cholmod.h>
#include <fftw3.h>
#include <hdf5.h>
#include <lapacke.h>
#include <metis.h>
#include <stdio.h>
#include <string.h>
#include <umfpack.h>
#include <zip.h>
#include <zlib.h>

#ifdef RUE_WITH_BLOSC
#include <blosc.h>
#define BLOSC_TEXT BLOSC_VERSION_STRING
#else
#define BLOSC_TEXT "absent"
#endif

#ifdef RUE_WITH_ZSTD
#include <zstd.h>
#define ZSTD_TEXT ZSTD_VERSION_STRING
#else
#define ZSTD_TEXT "absent"
#endif

#ifdef RUE_WITH_JANSSON
#include <jansson.h>
#define JANSSON_TEXT JANSSON_VERSION
#else
#define JANSSON_TEXT "absent"
#endif

#ifdef RUE_WITH_UTF8PROC
#include <utf8proc.h>
#define UTF8PROC_TEXT utf8proc_version()
#else
#define UTF8PROC_TEXT "absent"
#endif

#ifdef RUE_WITH_NETCDF
#include <netcdf_meta.h>
#define NETCDF_TEXT NC_VERSION
#else
#define NETCDF_TEXT "absent"
#endif

#ifdef RUE_WITH_MATIO
#include <matio.h>
#define MATIO_TEXT MATIO_VERSION_STR
#else
#define MATIO_TEXT "absent"
#endif

void ruelle_libraries(char *text, size_t size)
{
    char mpi[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    int cholmod[3];
    lapack_int lapack[3];
    MPI_Get_library_version(mpi, &length);
    cholmod_l_version(cholmod);
    LAPACKE_ilaver(&lapack[0], &lapack[1], &lapack[2]);
    snprintf(text, size,
             "MPI: %.*s\n"
             "ARPACK-ng: %s\n"
             "CHOLMOD: %d.%d.%d\n"
             "UMFPACK: %d.%d.%d\n"
             "LAPACK: %d.%d.%d\n"
             "METIS: %d.%d.%d\n"
             "FFTW: %s\n"
             "HDF5: %d.%d.%d\n"
             "libzip: %s\n"
             "zlib: %s\n"
             "Blosc: %s\n"
             "Zstandard: %s\n"
             "Jansson: %s\n"
             "utf8proc: %s\n"
             "netCDF-C: %s\n"
             "matio: %s\n",
             (int)strcspn(mpi, ",\n"), mpi, RUE_ARPACK_VERSION, cholmod[0], cholmod[1], cholmod[2],
             UMFPACK_MAIN_VERSION, UMFPACK_SUB_VERSION, UMFPACK_SUBSUB_VERSION, (int)lapack[0],
             (int)lapack[1], (int)lapack[2], METIS_VER_MAJOR, METIS_VER_MINOR, METIS_VER_SUBMINOR,
             fftw_version + strlen("fftw-"), H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE,
             zip_libzip_version(), zlibVersion(), BLOSC_TEXT, ZSTD_TEXT, JANSSON_TEXT,
             UTF8PROC_TEXT, NETCDF_TEXT, MATIO_TEXT);
}
