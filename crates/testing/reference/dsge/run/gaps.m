observed;
y = y(1:20);
c = c(1:20);
y([5 9:11]) = NaN;
c([9 14]) = NaN;
