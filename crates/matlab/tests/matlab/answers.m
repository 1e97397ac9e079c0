% Writes the size and the elements of `x` after each line of cases.txt: octave answers.m > answers.txt
pkg load statistics
warning off
function x = result(code), eval(code); end
for code = strsplit(strtrim(fileread('cases.txt')), "\n")
  x = result(code{1});
  printf('%s\n', strtrim(sprintf('%.17g ', size(x), double(x))));
end
