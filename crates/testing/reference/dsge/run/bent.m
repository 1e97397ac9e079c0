function y = bent(x, power)
y = sum([x, 1].^power) - 1;
