% Writes the binary files beside it. Needs Octave with its io package.
gdp = [1.5; 2.5];
rate = int16([-2 300]);
table = [1 2 3; 4 5 6];
cells = {'rho'; 'e'};
rows = char(cells);
other.field = 1;
save -v6 plain.mat other gdp rate table cells rows
save -v7 compressed.mat other gdp rate table cells rows

pkg load io
xlswrite('book.xlsx', {'date', 'gdp', 'rate'; '1999Q4', 1.5, -2; '2000Q1', [], 0.25}, 'series');
xlswrite('book.xlsx', {'A title', []; [], []; 'a', 'x'; 'b', 7; 'c', 8; 'd', 9}, 'notes');
