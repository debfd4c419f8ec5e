# Writes the man page OUTPUT from the help of the command RUELLE, so that the two cannot differ.
function(append_help)
  execute_process(COMMAND ${RUELLE} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\\" "\\e" text "${help}")
  string(REPLACE "-" "\\-" text "${text}")
  string(REPLACE "'" "\\(aq" text "${text}")
  string(REPLACE "\n." "\n\\&." text "${text}")
  file(APPEND ${OUTPUT} ".nf\n${text}.fi\n")
  set(help "${help}" PARENT_SCOPE)
endfunction()

file(WRITE ${OUTPUT} ".TH RUELLE 1 \"\" \"Ruelle ${VERSION}\"
.SH NAME
ruelle \\- predict how a large Markov model responds to a forcing
.SH SYNOPSIS
")
append_help()

file(APPEND ${OUTPUT} ".SH COMMANDS\n")
string(REGEX MATCHALL "\n  [a-z]+  " commands "${help}")
foreach(command IN LISTS commands)
  string(STRIP "${command}" command)
  file(APPEND ${OUTPUT} ".SS ${command}\n")
  append_help(${command})
endforeach()

file(APPEND ${OUTPUT} ".SH SEE ALSO
.BR mpirun (1),
.BR gnuplot (1),
and the manual in share/doc/ruelle.
")
