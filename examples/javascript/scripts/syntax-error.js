print("never printed");
var broken = (1 + ;
